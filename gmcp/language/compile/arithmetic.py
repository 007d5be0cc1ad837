"""Exact evaluation of expressions and `let` statements, and overriding a `let`."""

from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from operator import add, mul, sub, truediv

from lark import Token

from gmcp.common.errors import GmcpError
from gmcp.common.punctuation import plain
from gmcp.common.wording import shortened, suggestion
from gmcp.language.faults import Abandoned, Faults, Syntax
from gmcp.language.syntax.parse import Parsed, statements_of
from gmcp.language.syntax.tokens import keywords, spliced, tokenize
from gmcp.language.syntax.trees import branches, leaves
from gmcp.model import limits
from gmcp.model.exact import EPS, Exact, is_too_large, read_decimal

TOO_LARGE = (
    f"needs over {limits.COMPUTED_DIGITS} digits, or a power of eps above {limits.EPS_DEGREE}"
)
# Word's AutoCorrect makes these of what is typed.
_FRACTIONS = dict(zip("½¼¾⅓⅔", map(Fraction, ["1/2", "1/4", "3/4", "1/3", "2/3"]), strict=True))
_OPERATIONS = {"+": add, "-": sub, "*": mul, "/": truediv}
_ARITHMETIC = {"NUMBER", "NAME", "PLUS", "MINUS", "TIMES", "OVER", "LPAR", "RPAR"}
_OTHER_NAMES = {
    "alpha": "Write the number. A weight is a share of alpha, so `alpha/2` is the weight 1/2.",
    "epsilon": "An infinitesimal share is `eps`. For a small number, write: let epsilon = NUMBER",
    "all": "All of the alpha is the share 1.",
    "na": "Leave out a value that is missing.",
}


class Arithmetic:
    def __init__(self, lets: list[Syntax], lost_words: set[str], faults: Faults) -> None:
        self._faults, self._lost_words = faults, lost_words
        self._lets: dict[str, Syntax] = {}
        self.values: dict[str, Exact] = {}
        for let in lets:
            name = leaves(let)[0]
            if name == "eps":
                faults.error("reserved-name", name, "eps is built in", "Choose another name.")
            elif name in self._lets:
                message = f"{name} is already set on line {self._lets[name].meta.line}"
                faults.error("repeated-name", name, message, "Remove or rename one of them.")
            else:
                self._lets[str(name)] = let
        self._evaluate_lets()

    def defines(self, name: str) -> bool:
        return name in self._lets

    def value(self, expression: Syntax | Token) -> Exact:
        if isinstance(expression, Token):
            return _number(expression) if expression.type == "NUMBER" else self._name(expression)
        children = expression.children
        if expression.data == "signed":
            return -self.value(children[1]) if children[0] == "-" else self.value(children[1])
        result, *operands = self._faults.all(self.value, children[::2])
        for sign, place, operand in zip(children[1::2], children[2::2], operands, strict=True):
            if sign == "/" and operand == 0:
                message = "this divisor is 0"
                raise self._faults.error("division-by-zero", place, message, "Correct it.")
            result = _OPERATIONS[str(sign)](result, operand)
            if is_too_large(result):
                message = f"this value {TOO_LARGE}"
                raise self._faults.error("limit", expression, message, "Use a simpler number.")
        return result

    def _name(self, token: Token) -> Exact:
        if token == "eps":
            return EPS
        if token in self.values:
            return self.values[token]
        if token in self._lets or token in self._lost_words:
            raise Abandoned
        define = f"A name is given a value with: let {shortened(token)} = NUMBER"
        remedy = f"{suggestion(token, self._lets)} {define}".strip()
        remedy = _OTHER_NAMES.get(token.lower(), remedy)
        raise self._faults.error("unknown-name", token, f"{shortened(token)} has no value", remedy)

    def _evaluate_lets(self) -> None:
        """Depth first without recursion, since a chain of lets can be as long as the file."""
        finished: set[str] = set()
        for first in self._lets:
            path = {} if first in finished else {first: self._uses(first)}
            while path:
                name = next(reversed(path))
                if not path[name]:
                    del path[name]
                    finished.add(name)
                    with self._faults.part():
                        self.values[name] = self.value(branches(self._lets[name])[0])
                elif (used := path[name].pop()) in path:
                    circle = [*list(path)[list(path).index(used) :], str(used)]
                    message = f"{used} is defined by itself: {shortened(' -> '.join(circle), 80)}"
                    self._faults.error("circular-let", used, message, "Give one of them a number.")
                elif used not in finished:
                    path[str(used)] = self._uses(used)

    def _uses(self, name: str) -> list[Token]:
        expression = branches(self._lets[name])[0]
        return list(expression.scan_values(lambda token: token in self._lets))


def _number(token: Token) -> Fraction:
    value = _FRACTIONS.get(token) or read_decimal(token.rstrip("% ")) or Fraction(0)
    return value / 100 if token.endswith("%") else value


def has_percentage(expression: Syntax) -> bool:
    return any(expression.scan_values(lambda token: str(token).endswith("%")))


def expression_text(expression: Syntax | Token, nested: bool = False) -> str:
    """An expression in plain characters and standard spacing."""
    if isinstance(expression, Token):
        return expression.replace(" ", "")
    parts = [expression_text(child, nested=True) for child in expression.children]
    if expression.data != "sum":
        return "".join(parts)
    return f"({' '.join(parts)})" if nested else " ".join(parts)


def overridden(text: str, parsed: Parsed, parameters: Mapping[str, object]) -> str:
    """The text with other values for some `let`s, so that a strategy's source always gives it."""
    lets = {str(leaves(s)[0]): branches(s)[0] for s in parsed.statements if s.data == "let"}
    edits = {}
    for given, value in parameters.items():
        name, expression = plain(str(given)), str(value).strip()
        if name not in lets:
            remedy = suggestion(name, lets) or "Only a value named with `let` can be set."
            raise GmcpError(
                f"Cannot set {shortened(name)}: the strategy has no such `let`. {remedy}"
            )
        kinds = {token.type for token in tokenize(expression)}
        if not kinds or kinds - _ARITHMETIC - keywords() or not expression.isprintable():
            raise GmcpError(
                f"Cannot set {name} to {shortened(expression)!r}. Give a number such as 0.3 or 1/3."
            )
        edits[lets[name].meta] = expression
    return spliced(text, edits.items())


def as_let(text: str) -> Syntax | None:
    """As a `let`, if the text is one expression and nothing more."""
    with suppress(GmcpError):
        if text.isprintable() and not set(text) & set(";#"):
            return statements_of(f"let _ = {text}")[0]
    return None
