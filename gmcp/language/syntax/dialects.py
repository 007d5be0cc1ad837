"""How a newcomer may say it, from R, SAS or a protocol, and how we do. It is only ever advice.

A rewriting changes words and signs, never a number or a method. Where the user's words have two
meanings there is none, and a hint explains ours.
"""

import re
from collections.abc import Callable, Collection
from typing import NamedTuple


class OwnNames(NamedTuple):
    """What the file declares. These are the user's words, whatever they look like."""

    lets: Collection[str] = ()
    others: Collection[str] = ()


def _an_arrow_each(found: re.Match[str]) -> str:
    """From `A -> B, C : 0.7, 0.3`."""
    targets, shares = found[2].split(", "), found[3].split(", ")
    if len(targets) != len(shares):
        return found[0]
    return "; ".join(f"{found[1]} {t} : {s}" for t, s in zip(targets, shares, strict=True))


_NUMBER = r"(?<![\w.])[\d.][\d./]*%?"
_SHARE = rf"(?:1 ?- ?)?(?:{_NUMBER}|eps|LET)"
# In any case and in this order, under the pattern of the statements that they apply to. LET and
# NAME stand for what the file declares. Each label has been replaced by a number in quotes.
_REWRITINGS: dict[str, dict[str, str | Callable[[re.Match[str]], str]]] = {
    "": {
        r"^(?:[•·▪\uf0b7] ?|\d+[.)] |%(?=let\b))|[~≈](?= ?\d)|(?<=[a-z])\.(?=$| )": "",
        r"^(NAME) ?<- ?(NAME)(?![\w'])": r"\2 -> \1",
        r"^(NAME) (?:to|>) (?=NAME)": r"\1 -> ",
        r"<=+>|<- ?->": "<->",
        r"^(\w+) ?<-(?!>)": r"\1 =",
        r"^(?=LET ?=)": "let ",
        r"&(?=LET\b)|(?: if| when| is)? rejected\b| procedure$|\(\)$": "",
        r"\bc\(([^()]*)\)": r"\1",
        r"=+>(?! ?[-.\d])|⇒": "->",
        r"=>": ">=",
        r"=<": "<=",
        r"&&": "&",
        r" ?\|\| ?": " or ",
        r"^title\b": "strategy",
        r'^strategy[ :=]+([^"]+)$': r'strategy "\1"',
        r"^assumptions?\b": "assume",
        r"^(?:fwer|significance level|(?:overall|familywise|initial) alpha)\b": "alpha",
        r",? sides ?=? ?([12])$": r" \1-sided",
        r"\b(one|two|1|2)[-_. ]?(?:sided|tailed)\b": lambda found: f"{found[1].lower()}-sided",
        r"\((\w+-sided)\)": r"\1",
        r"^(\w+-sided) (alpha.*)": r"\2 \1",
        r'^endpoint (?=(?-i:[A-Z]))|^(?=(?-i:[A-Z][A-Z\d]+)(?: "\d+")? {)': "hypothesis ",
        r"\b(?:(?:alpha[ _])?spending(?:[ _]function)?\b(?![ =:]*time)|spend function\b)": "spend",
        # gsDesign's "OF", rpact's "OF" and SAS's obf are classical, and must not become `spend`.
        r"^(?:sfu|method|typeofdesign|boundary)[ =:]+(?=sf|ld|errfunc|as[ophk]|lan)": "spend ",
        r"^(?:non[-_ ]?inferiority|ni) margin\b": "margin",
        r"^((smaller|lower)( is)? better|(larger|higher)( is)? worse)": "lower is better",
        r"^((larger|higher)( is)? better|(smaller|lower)( is)? worse)": "higher is better",
        r"^(?:randomi[sz]ation|allocation)(?: ratio)?\b": "allocation",
        r"^(?:stop for|non[-_ ]?binding) (?=futility .)": "",
        r"^(stop at \w+) if not (NAME)$": r"\1 unless \2",
        r"^corr?\((.*)\)": r"correlation \1",
        r"\b(NAME) p ?(?=[=<])": r"\1 ",
        r"\b(?:hr|hazard[-_]?ratio)\b": "hazard ratio",
        r"\bp[-_ ]value\b": "p",
        r"\blog-rank\b": "logrank",
        r"-test\b": " test",
        r"\bcp\b": "conditional power",
        r"\b(?:standard deviation|sigma)\b": "sd",
        r"\b(?:(?:response )?rate|proportions?)(?= [\d.]+%? vs)": "rates",
        r": (?=[\d.]+% vs)": ": rates ",
        r"\bdeaths\b": "events",
        r"\bper group\b": "per arm",
        r"^(?=(holm|hochberg|hommel)( truncated .*)?$)": "test ",
        r"^(futility .*?),? \(?non[-_ ]?binding\)?$": r"\1",
        r"\b(?:subjects|participants)\b": "patients",
        r"\b(?:enroll?ment|recruitment)\b": "accrual",
        r"\bdrop-?outs?(?: rate)?\b": "dropout",
        r"\bannually\b": "per year",
        r"(?: patients)?(?: ?/ ?| per )(week|month|year)\b": r" per \1",
    },
    r"^(spend|boundary)\b": {
        r"\b(?:(?:sf)?ldof|(?:as)?of|(?:ld|errfunc)?obf|o'?brien[-_ ]?fleming)\b": "obrien_fleming",
        r"\b(?:(?:sf)?ldpocock|errfuncpoc|asp|pocock)\b": "pocock",
        r"\blan[-_ ]?demets[ (]+(obrien_fleming|pocock)\)?": r"\1",
        r"\( ?(?:gamma|rho|delta|param) ?= ?": "(",
        r"\b(?:(?:sf|as)?hsd|errfuncgamma|hwang[-_ ]shih[-_ ]decani|(?<=spend )gamma)\b": "hsd",
        r"\b(?:sfpower|errfuncpow|askd|kim[-_ ]demets|(?<=spend )rho)\b": "power",
        r"\b(hsd|power)\b,? ?(?:(?:sfupar|gammaa?|rho) ?= ?)?(-?[\d.]+)$": r"\1(\2)",
    },
    r"^(at|looks|analyses)\b": {r"\b(week|month|day|year) (\d+)\b": r"\1_\2"},
    r"^(at|looks)\b": {
        r"\((events|patients) ?[=:]? ?(\d+)": r"(\2 \1",
        rf"(?<=\w)(?::| =)? ({_NUMBER}(?: events| patients)?)(?=$|, \w+[ :=]+\d| and )": r" (\1)",
    },
    "->": {
        r"^(?:edge|transition):? (?=\w)": "",
        rf" ?-({_NUMBER})-> ?(.+)": r" -> \2 : \1",
        r"(->[^:]*?)[ ,:]*[\[(]?\b(?:with )?weight ?=? ?([-\w./%]+)[\])]?$": r"\1 : \2",
        rf"(?<=[\w'])(?: with ({_SHARE})| ?\(({_SHARE})\))(?=,|$)": r" : \1\2",
        rf"^([^>]+->) ?((?:NAME, )+NAME) ?: ?((?:{_SHARE}, )+{_SHARE})$": _an_arrow_each,
        rf"^([^>]+->) ?((?:NAME ?: ?{_SHARE}(?:, |$)){{2,}})$": lambda found: "; ".join(
            f"{found[1]} {target}" for target in found[2].split(", ")
        ),
    },
    "^hypothes[ie]s": {
        r'^(\w+ \w+(?: "\d+")?)[,:]? ((?:weight|alpha)\b.*)': r"\1 { \2 }",
        r"^(\w+ \w+) \(((?:weight|alpha)\b.*)\)$": r"\1 { \2 }",
        r"^(\w+ \w+): ((?-i:[A-Z][a-z])[-a-z ]*)(?=$| {)": r'\1 "\2"',
        r"^\w+[ =:]+(\w+(?:, \w+)+)$": lambda found: "; ".join(
            f"hypothesis {name}" for name in found[1].split(", ")
        ),
    },
}
# What may have been meant by a word or sign, tried only where parsing stops at it.
INSTEAD = {
    "=": ("", ":", "of"),
    ":": ("", "="),
    ",": (";", "", ":"),
    "&": ("and",),
    "|": ("or",),
    "and": (",",),
    "if": ("when",),
    "in": ("over",),
    "to": (":",),
    "using": ("with",),
    "looks": ("at", "analyses"),
    "analyses": ("at",),
    "stages": ("analyses",),
    "expected": ("expect",),
}
_FUTILITY = "A futility bound is a line of a hypothesis: futility at ANALYSIS when z < NUMBER"
# For a line that has no repair: by block, its pattern and the remedy.
_HINTS = {
    "": {
        r"^\w+ ?(<-|=) ?\w+\(|^(library|proc|run|end|quit)\b": "A strategy is not R or SAS code. "
        "`gmcp import` writes one from weights and a matrix, and `gmcp new` from a template.",
        r"^stop\b.*\b(if|when)\b": "`stop at ANALYSIS unless CONDITION` ends the trial, with no "
        f"rejection, where the condition is false. Early success needs no line. {_FUTILITY}",
        r"( and |&).*->": "In `A, B -> C` each passes its alpha on without waiting for the other. "
        "To wait for both, add `requires A and B` to the block of C.",
        r"^(?!alpha|side)\w+ ?(<-|=) ?[\d.]+$": "`let NAME = NUMBER` names a number for other "
        "lines to use. A weight goes in a block: hypothesis NAME { weight SHARE }",
        r"^co-?primar|^hypothesis \w+ and ": "Co-primaries, which must both succeed, are one node: "
        "hypothesis NAME & NAME. Other hypotheses have a line each.",
        r"^(population|subgroup)s? \w": "Remove this line. Each endpoint in each population is a "
        "hypothesis of its own, as `gmcp new two-populations` shows.",
        r"^side": "The sides follow the level: alpha LEVEL one-sided, or: alpha LEVEL two-sided",
        r"^analyses.*\b\d": "Only name them here, in order: analyses NAME, NAME. Each hypothesis "
        "gives its own information: at ANALYSIS (COUNT events), ANALYSIS (COUNT events)",
        r"^(hypothesis|analyses) (\d|\w+ \w)": "A name is one word that starts with a letter, and "
        'may hold _. The forms are: analyses NAME, NAME and: hypothesis NAME "LABEL"',
    },
    "hypothesis": {
        r"^non[-_ ]?binding( futility)?$": "Remove this line: futility is not binding unless you "
        "write `binding futility`.",
        r"^stop\b(?!.*unless)": _FUTILITY,
        r"^beta\b": "The form is: futility spend FUNCTION for power PERCENTAGE",
        r"^(timing|information\w*)\b|^at .*(month|week|year)": "Looks are planned by information: "
        "at ANALYSIS (FRACTION), ANALYSIS (1), or with (COUNT events) or (COUNT patients).",
        r"^at .*, (p|alpha)\b": "A boundary that is fixed as a p-value is `nominal NUMBER`. Alpha "
        "that is spent by then is set by `spend`.",
        r"^(sfu|method|typeofdesign)\b": "A spending function is `spend FUNCTION`, and a classical "
        "boundary is `boundary RULE`. Both have obrien_fleming and pocock, which differ.",
        r"^(power|hazard|hr|median|test (?!.* with))\b": "An effect, a power or a planned test is "
        "an assumption, outside this block: assume { NAME: FACT, FACT }",
        r"^(label|description)\b": 'A label follows the name: hypothesis NAME "LABEL"',
    },
    "assume": {
        r"^follow\W?up": "`followed for NUMBER months` is the longest that a patient is followed. "
        "The length of the trial follows from its events.",
        r"^(sample|n\b)|\bn ?=": "A size is a fact of a hypothesis: `NAME: COUNT patients` for "
        "both arms together, or `NAME: COUNT per arm`.",
        r"median[^,]* vs": "The form is: NAME: hazard ratio NUMBER, control median NUMBER months",
        r"median [\d.]+(,|$)": "Add its unit: days, weeks, months or years.",
    },
}


def in_our_words(text: str, names: OwnNames = OwnNames()) -> str:  # noqa: B008 - it is immutable
    def one_of(declared: Collection[str]) -> str:
        present = sorted((name for name in declared if name in text), key=len, reverse=True)
        return f"(?-i:{'|'.join(map(re.escape, present)) or '(?!)'})"

    let, name, own = one_of(names.lets), one_of(names.others), {*names.lets, *names.others}
    for statements, rewritings in _REWRITINGS.items():
        for theirs, ours in rewritings.items() if re.search(statements, text, re.I) else ():
            pattern = re.sub("LET|NAME", lambda word: let if word[0] == "LET" else name, theirs)
            if not any(found[0] in own for found in re.finditer(pattern, text, re.I)):
                text = re.sub(pattern, ours, text, flags=re.I)
    return text


def hint_on(statement: str, block: str) -> str:
    hints = _HINTS.get(block, {})
    return next((hints[pattern] for pattern in hints if re.search(pattern, statement, re.I)), "")
