"""Syntax errors in the user's terms: what was expected, and how the statement is written."""

import re
from collections.abc import Sequence
from itertools import pairwise

from lark import Token

from gmcp.common.errors import Span
from gmcp.common.wording import listed, shortened
from gmcp.language.faults import Abandoned, Faults, Place
from gmcp.language.syntax.dialects import hint_on, in_our_words
from gmcp.language.syntax.repair import respelt
from gmcp.language.syntax.tokens import END, keywords, literals, parser
from gmcp.model import limits

# Capitals stand for the user's own values: an example's would be copied.
_FORMS = {
    "gmcp": "gmcp 1",
    "strategy": 'strategy "TITLE"',
    "alpha": "alpha LEVEL one-sided, or: alpha LEVEL two-sided",
    "reserve": 'reserve LEVEL "LABEL"',
    "let": "let NAME = NUMBER",
    "analyses": "analyses NAME, NAME",
    "hypothesis": 'hypothesis NAME "LABEL" { weight SHARE }',
    "family": 'family NAME "LABEL" of NAME, NAME { weight SHARE; test METHOD }',
    "gatekeeping": "gatekeeping METHOD",
    "lookback": "lookback RULE",
    "ties": "ties RULE",
    "stop": "stop at ANALYSIS unless CONDITION",
    "claim": "claim at ANALYSIS only if CONDITION",
    "success": 'success "LABEL" when CONDITION',
    "scenario": "scenario NAME { ANALYSIS: NAME = P; expect NAME }",
    "layout": "layout { NAME, NAME; NAME, NAME }",
    "allocation": "allocation TREATMENT:CONTROL",
    "test": "test NAME, NAME with METHOD",
    "correlation": "correlation NAME, NAME = NUMBER",
    "shared": "shared NAME, NAME at ANALYSIS (COUNT events), ANALYSIS (COUNT events)",
    "assume": "assume { NAME: FACT, FACT }",
    "every": "every hypothesis { SETTING; SETTING }",
    "arms": "arms NAME, NAME",
    "separate": "separate trials",
    "statistic": 'statistic NAME "LABEL"',
    "combine": "combine stages by METHOD",
    "decide": "decide at ANALYSIS { continue with NAME when RULE; continue with NAME }",
    "adjust": "adjust critical value",
    "": "NAME -> NAME : SHARE",
}
_FORMS_IN_BLOCK = {
    "hypothesis": {
        "weight": "weight SHARE",
        "alpha": "alpha LEVEL",
        "at": "at ANALYSIS (COUNT events), ANALYSIS (COUNT events)",
        "spend": "spend FUNCTION, or: spend FUNCTION(NUMBER)",
        "boundary": "boundary RULE, or: boundary RULE(NUMBER)",
        "spending": "spending time FRACTION, FRACTION",
        "recycle": "recycle from ANALYSIS",
        "requires": "requires CONDITION",
        "lookback": "lookback RULE",
        "margin": "margin NUMBER",
        "measure": "measure MEASURE",
        "lower": "lower is better, or: higher is better",
        "higher": "higher is better, or: lower is better",
        "futility": "futility at ANALYSIS when z < NUMBER, or: futility spend FUNCTION for power "
        "PERCENTAGE",
        "binding": "binding futility",
        "stages": "stages by cohort",
        "reject": "reject only if p <= NUMBER",
        "compares": "compares ARM with ARM",
        "intersection": "intersection of NAME, NAME",
        "allocation": "allocation TREATMENT:CONTROL",
    },
    "family": {
        "weight": "weight SHARE",
        "alpha": "alpha LEVEL",
        "test": "test METHOD, or: test METHOD truncated FRACTION",
        "requires": "requires CONDITION",
        "recycle": "recycle from ANALYSIS",
    },
    "scenario": {"expect": "expect NAME, NAME", "": "ANALYSIS: NAME = P, NAME = P"},
    "layout": {"": "NAME, NAME"},
    "decide": {
        "stop": "stop when z of NAME < NUMBER",
        "continue": "continue with NAME when z of NAME >= NUMBER",
        "drop": "drop NAME when z of NAME < NUMBER",
        "prior": "prior for NAME: hazard ratio NUMBER, COUNT events",
        "prevalence": "prevalence PERCENTAGE",
        "final": "final endpoint: sd NUMBER",
        "early": "early endpoint: sd NUMBER, correlation NUMBER, COUNT patients",
        "": '"LABEL": continue with NAME when z of NAME >= NUMBER',
    },
    "assume": {
        "accrual": "accrual COUNT patients over NUMBER months",
        "dropout": "dropout RATE per year",
        "correlation": "correlation NAME, NAME = NUMBER",
        "allocation": "allocation TREATMENT:CONTROL",
        "followed": "followed for NUMBER weeks",
        "": "NAME: FACT, FACT",
    },
}
_PHRASES = {
    "NUMBER": "a number",
    "NAME": "a name",
    "STRING": "text in double quotes",
    "SIDES": "`one-sided` or `two-sided`",
    "ARROW": "`->`",
    "RELATION": "`<`",
    END: "the end of the line",
}
_DIRECTION_WORDS = {"better", "worse", "benefit", "direction"}
_MOST_CHOICES = 6
_FACTS = (
    "The facts include: hazard ratio NUMBER, rates RATE vs RATE, difference NUMBER, sd NUMBER, "
    "power PERCENTAGE, null, margin NUMBER, COUNT events, score test, t test and binomial test."
)
# As in C and SAS. 1//2 is a slip in a fraction.
_FOREIGN_COMMENT = (
    r"(?!(?<=\w)//\w)//(?![ \d.]+(?:[;}]|$)).*|/\*(?:[\s\S]{0,1000}?\*/|.*)|^[ \t]*\*[^;\n]*;"
)


def without_foreign_comments(text: str, faults: Faults) -> str:
    """They are reported and blanked, so that their words are not read as statements."""

    def blanked(found: re.Match[str]) -> str:
        if not (comment := found["comment"]):
            return found[0]
        before = text[: found.start()].rpartition("\n")[2]
        code = before + text[found.end() :].partition("\n")[0]
        remedy = "Write: " + f"{code.strip()} # {comment.strip('/*; ')}".strip()
        if "\n" in comment or len(remedy) > limits.LABEL_CHARACTERS:
            remedy = "Put the comment on lines of its own, and start each with #."
        place = Span(text.count("\n", 0, found.start()) + 1, len(before) + 1, 2)
        faults.error("comment", place, "a comment starts with #", remedy)
        return re.sub(".", " ", comment)

    if not re.search(_FOREIGN_COMMENT, text, re.MULTILINE):
        return text
    label = parser().get_terminal("STRING").pattern.value
    return re.sub(f"{label}|#.*|(?P<comment>{_FOREIGN_COMMENT})", blanked, text, flags=re.MULTILINE)


def report_syntax_error(
    faults: Faults,
    line: Sequence[Token],
    found: Token,
    accepted: set[str],
    block: str,
    *,
    meant: str,
) -> None:
    """`found` cannot continue `line`, a line of this kind of block, or of the file if empty.

    `meant` is the remedy if a repair was found.
    """
    block = "hypothesis" if block == "every" else block
    forms = _FORMS_IN_BLOCK.get(block, _FORMS)
    first = line[0]
    position = next((i for i, token in enumerate(line) if token is found), len(line))
    is_statement, text = first.type != "NAME" and first in forms, typed(line)[:300]
    opening = re.split(r"\W", in_our_words(text))[0]
    form = forms.get(opening) or forms.get(first if is_statement else "")
    usage = f"The form is: {form}" if form else ""
    before = line[position - 1] if position else None

    def report(code: str, place: Place, message: str, remedy: str) -> None:
        faults.error(code, place, message, meant or hint_on(text, block) or remedy)

    if found.type == "STRAY":
        report(*_stray(found))
    elif digits := _around_a_comma(line, position):
        report_decimal_comma(faults, found, *digits)
    elif position <= 1 and first in forms and line[1:] and line[1] in ("=", ":", "<"):
        code, place = ("syntax", line[1]) if line[1] == "=" else ("unknown-statement", first)
        report(code, place, f"{_quoted(first)} takes no `{line[1].replace('<', '<-')}`", usage)
    elif (
        block == "hypothesis" and not is_statement and _DIRECTION_WORDS & {t.lower() for t in line}
    ):
        remedy = "Write `lower is better` or `higher is better`, on a line of its own."
        report("syntax", first, f"{_quoted(first)} does not state a direction", remedy)
    elif block == "assume" and before and _is_unknown_fact(line, position):
        report("syntax", before, f"{_quoted(before)} is not a fact to assume", _FACTS)
    elif before and _splits_a_name(before, found):
        remedy = "A name has only letters, digits, _ and final primes. Write _ in its place."
        report("syntax", found, f"`{found[0]}` cannot be part of a name", remedy)
    elif not is_statement and position <= 1 and (remedy := _other_statement(first, forms, block)):
        fault = f"cannot start a line in a {block} block"
        fault = fault if block else "is not a statement, and no arrow follows it"
        report("unknown-statement", first, f"{_quoted(first)} {fault}", remedy)
    else:
        after = f" after {_quoted(before)}" if before else ""
        but = f", but found {_quoted(found)}" if position < len(line) else ""
        place = found if position < len(line) else line[-1]
        close = respelt(found, (literals()[name] for name in accepted & keywords()))
        remedy = f"Did you mean `{close[0]}`? {usage}" if close else usage
        report("syntax", place, f"expected {_choices(accepted)}{after}{but}", remedy.strip())


def report_decimal_comma(faults: Faults, place: Place, before: str, after: str) -> Abandoned:
    remedy = f"Write decimals with a point: {before}.{after}"
    if before != "0" and len(after) == len("000"):
        remedy = f"Write thousands with no separator, {before}{after}, and decimals with a point."
    return faults.error("decimal-comma", place, "a comma cannot be part of a number", remedy)


def typed(line: Sequence[Token]) -> str:
    """The line's text, with single spaces."""
    return line[0] + "".join(b if a.end_pos == b.start_pos else f" {b}" for a, b in pairwise(line))


def _stray(token: Token) -> tuple[str, Place, str, str]:
    if token in '"“”„«':
        within = f"within {limits.LABEL_CHARACTERS} characters"
        message = f"this quote is not closed on its line, {within}"
        return "open-quote", token, message, 'Add the closing ".'
    shown = f"`{token}`" if token.isprintable() else "an invisible character"
    remedy = (
        "Remove it. A name has letters, digits, _ and final primes; a label goes in double "
        "quotes; a comment starts with #."
    )
    # Without its sign, 10^-3 would be 7 and !A would be A.
    if token in "^!¬≠÷·∙±√⁻\\":
        remedy = "Arithmetic has only + - * /, with `e` for a power of ten. There is no `not`."
    return "stray-character", token, f"{shown} (U+{ord(token):04X}) has no meaning here", remedy


def _around_a_comma(line: Sequence[Token], position: int) -> tuple[Token, Token] | None:
    """The two halves of a number such as 0,5 that stands here."""
    for start in (position - 1, position - 2):
        three = line[max(start, 0) : start + 3]
        if [token.type for token in three] == ["NUMBER", "COMMA", "NUMBER"]:
            return (three[0], three[2]) if three[1].end_pos == three[2].start_pos else None
    return None


def _splits_a_name(before: Token, found: Token) -> bool:
    """As in PFS-BICR or H1.1."""
    is_joined = before.type == "NAME" and before.end_pos == found.start_pos
    return is_joined and (found.type == "MINUS" or found.startswith("."))


def _is_unknown_fact(line: Sequence[Token], position: int) -> bool:
    """In `A: HR 0.7` the parser takes HR for a `let`, and fails only at what follows it."""
    kinds = [token.type for token in line[:position]]
    return "COLON" in kinds and kinds[-2:] in (["COLON", "NAME"], ["COMMA", "NAME"])


def _other_statement(first: Token, forms: dict[str, str], block: str) -> str:
    """The remedy for a line whose first word is misspelt or misplaced; empty if it is neither."""
    words = [word for word in forms if word]
    if block in ("", "family") and first in _FORMS_IN_BLOCK["hypothesis"].keys() - forms.keys():
        return "It belongs between the braces of a hypothesis."
    if block and first in _FORMS:
        return f"Move it out of the {block} block."
    if close := respelt(first, (word for word in words if word != "spending")):
        return f"Did you mean `{close[0]}`? The form is: {forms[close[0]]}"
    if "" in forms and (block or first.type == "NAME"):
        return "" if block else f"A transition is written {forms['']}; a comment starts with #."
    return f"A line starts with {listed(words, 'or')}."


def _choices(accepted: set[str]) -> str:
    if "NUMBER" in accepted and "LPAR" in accepted:
        accepted = {"NUMBER"} | (accepted & keywords())
    phrases = [phrase for name, phrase in _PHRASES.items() if name in accepted and name != END]
    phrases += sorted(f"`{literals()[name]}`" for name in accepted if name in literals())
    last = [_PHRASES[END]] if END in accepted else []
    return listed(phrases[:_MOST_CHOICES] + last, "or") or "more"


def _quoted(token: Token) -> str:
    return f"`{shortened(token)}`"
