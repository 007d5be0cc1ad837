"""Strategy files to start from. Those whose text is fixed are the .gmcp files of this folder."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from gmcp.common.errors import GmcpError
from gmcp.common.wording import listed, shortened, suggestion
from gmcp.language.syntax.tokens import as_name

_DEFAULT_COUNT = 3
# A complete graph of this many is still a file of moderate size.
_MOST = 200
_MOST_ASSUMED = 8
# The direction is left as a comment, since one that nobody chose could pass a harm for a benefit.
_OPENING = """\
# {account}
gmcp 1
strategy "{title}"

alpha 0.025 one-sided

# State each endpoint's measure and direction, in its own block or once for all, like this:
# every hypothesis {{ measure mean difference; higher is better }}
# For power and sizes, state each effect and the test that is planned, like this:
# assume {{ {names}: difference 3, sd 10, t test }}
# For rates write `rates 45% vs 30%, score test`; for rare events `hazard ratio 0.4, binomial test`.
"""
_WEIGHTS = '# Weights are shares of alpha. A label may follow a name: hypothesis H1 "Mortality"'
_DEPENDENCE = "The test assumes positive dependence within a family. `test holm` assumes nothing."


class Template(NamedTuple):
    title: str
    # Its opening comment, and its lines from what follows its name on the command line.
    # A template without them is a file.
    account: str = ""
    body: Callable[[Sequence[str]], list[str]] | None = None
    usage: str = "[N | NAMES]"

    @property
    def arguments(self) -> str:
        return self.usage if self.body else ""


def template_text(name: str, arguments: Sequence[str] = (), examples: Iterable[str] = ()) -> str:
    """A commented strategy, not yet in the canonical layout. `examples` may have been meant."""
    if arguments and arguments[0].isalpha() and _find(name + arguments[0]):
        # As in `fixed sequence 3`.
        name, arguments = name + arguments[0], arguments[1:]
    if not (found := _find(name)):
        remedy = f"{suggestion(name, [*TEMPLATES, *examples])} `gmcp new` lists them."
        raise GmcpError(f"There is no template {shortened(name)}. {remedy}")
    title, account, body, _ = TEMPLATES[found]
    if body is None:
        return _from_file(found, arguments)
    text = "\n".join(body(arguments))
    names = ", ".join(re.findall(r"^hypothesis (\S+)", text, re.MULTILINE)[:_MOST_ASSUMED])
    return f"{_OPENING.format(title=title, account=account, names=names)}\n{text}\n"


def _find(name: str) -> str:
    folded = re.sub(r"[\W_]", "", name.casefold())
    named = (n for n in TEMPLATES if folded in (n.replace("-", ""), *_ALIASES.get(n, "").split()))
    return next(named, "")


def _from_file(name: str, arguments: Sequence[str]) -> str:
    text = Path(__file__).with_name(f"{name}.gmcp").read_text(encoding="utf-8")
    count = text.count("\nhypothesis ")
    if list(arguments) not in ([], [str(count)]):
        raise GmcpError(
            f"This template has {count} hypotheses, and takes no "
            f"{listed(map(shortened, arguments[:5]), 'or')}. Start it as it is, and edit it."
        )
    return text


def _names(arguments: Sequence[str], default: int = _DEFAULT_COUNT) -> list[str]:
    """The hypotheses, from their number or their names."""
    words = [word for argument in arguments for word in argument.replace(",", " ").split()]
    if len(words) <= 1 and not any(word[0].isidentifier() for word in words):
        return [f"H{i + 1}" for i in range(_count(words[0]) if words else default)]
    for word in words:
        if not as_name(word):
            raise GmcpError(
                f"{shortened(word)} cannot name a hypothesis. Give one number, or names such as "
                "PFS OS."
            )
        if words.count(word) > 1:
            raise GmcpError(f"{shortened(word)} is given twice. Give each name once.")
    _count(str(len(words)))
    return words


def _count(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,3}", text) or not 1 <= int(text) <= _MOST:
        raise GmcpError(
            f"The number of hypotheses is {shortened(text)}. Give a whole number from 1 to {_MOST}."
        )
    return int(text)


def _weighted(names: Sequence[str]) -> list[str]:
    weight = f"1/{len(names)}" if len(names) > 1 else "1"
    return [f"hypothesis {name} {{ weight {weight} }}" for name in names]


def _section(comment: str, lines: list[str]) -> list[str]:
    return ["", f"# {comment}", *lines] if lines else []


def _each_to_the_others(names: Sequence[str]) -> list[str]:
    return [
        f"{name} -> {', '.join(other for other in names if other != name)}"
        for name in (names if len(names) > 1 else ())
    ]


def _bonferroni(arguments: Sequence[str]) -> list[str]:
    return [_WEIGHTS, *_weighted(_names(arguments))]


def _holm(arguments: Sequence[str]) -> list[str]:
    comment = "A rejected hypothesis shares its alpha equally among the others."
    return _bonferroni(arguments) + _section(comment, _each_to_the_others(_names(arguments)))


def _chain(arguments: Sequence[str], funded: int = _MOST) -> list[str]:
    """The first `funded` hypotheses share the alpha."""
    names = _names(arguments)
    later = [f"hypothesis {name}" for name in names[funded:]]
    edges = [f"{source} -> {target}" for source, target in pairwise(names)]
    comment = "A rejected hypothesis passes all its alpha to the next."
    return [_WEIGHTS, *_weighted(names[:funded]), *later, *_section(comment, edges)]


def _two_families(arguments: Sequence[str]) -> tuple[list[str], list[str]]:
    if len(arguments) == 2 and all(argument.isdigit() for argument in arguments):
        first, second = map(_count, arguments)
        names = _names([str(first + second)])
    else:
        names = _names(arguments, default=4)
        first = (len(names) + 1) // 2
    primary, secondary = names[:first], names[first:]
    if not secondary:
        raise GmcpError(
            "Gatekeeping needs a primary and a secondary hypothesis. Ask for 2 or more."
        )
    return primary, secondary


def _one_family(test: str, arguments: Sequence[str]) -> list[str]:
    names = _names(arguments)
    title = _unused("Endpoints", names)
    family = f"family {title} of {', '.join(names)} {{ weight 1; test {test} }}"
    return [*(f"hypothesis {name}" for name in names), *_section(_DEPENDENCE, [family])]


def _family_chain(arguments: Sequence[str], *, mixed: bool = False) -> list[str]:
    primary, secondary = _two_families(arguments)
    first, second = (_unused(name, primary + secondary) for name in ("Primary", "Secondary"))
    gates = primary if len(primary) == len(secondary) else [f"any of {first}"] * len(secondary)
    blocks = (f" {{ requires {gate} }}" if mixed else "" for gate in gates)
    families = [
        "# A lower truncation passes more alpha on; a higher one favours the family itself.",
        f"family {first} of {', '.join(primary)} {{ weight 1; test hochberg truncated 0.8 }}",
        f"family {second} of {', '.join(secondary)} {{ test hochberg }}",
    ]
    return [
        *(f"hypothesis {name}" for name in primary),
        *(f"hypothesis {name}{block}" for name, block in zip(secondary, blocks, strict=True)),
        *_section(_DEPENDENCE, families),
        "",
        f"{first} -> {second}\ngatekeeping mixture" if mixed else f"{first} -> {second}",
    ]


def _unused(name: str, names: Sequence[str]) -> str:
    return _unused(f"{name}_family", names) if name in names else name


def _parallel_gatekeeping(arguments: Sequence[str]) -> list[str]:
    primary, secondary = _two_families(arguments)
    return [
        "# The primary family holds all the alpha.",
        *_weighted(primary),
        *_section("The secondary family starts with none.", [f"hypothesis {h}" for h in secondary]),
        *_section(
            "Any primary rejection opens the gate, with equal shares for the secondary family.",
            [f"{name} -> {', '.join(secondary)}" for name in primary],
        ),
        *_section("Holm's procedure within the secondary family.", _each_to_the_others(secondary)),
    ]


TEMPLATES = {
    "bonferroni": Template(
        "Bonferroni",
        "Each hypothesis is tested at its own share of alpha, and nothing is passed on.",
        _bonferroni,
    ),
    "holm": Template(
        "Holm",
        "Equal shares of alpha at first; each rejection raises the levels of the rest.",
        _holm,
    ),
    "fixed-sequence": Template(
        "Fixed sequence",
        "Each hypothesis is tested at the full alpha, in order, until one is not rejected.",
        partial(_chain, funded=1),
    ),
    "fallback": Template(
        "Fallback",
        "Each hypothesis has its own share of alpha, so testing goes on after one is not rejected.",
        _chain,
    ),
    "parallel-gatekeeping": Template(
        "Parallel gatekeeping",
        "The secondary hypotheses are tested once at least one primary hypothesis is rejected.",
        _parallel_gatekeeping,
        "[PRIMARY SECONDARY]",
    ),
    "hochberg": Template(
        "Hochberg",
        "The largest p-value is tested first, and one that succeeds rejects all that are smaller.",
        partial(_one_family, "hochberg"),
    ),
    "hommel": Template(
        "Hommel",
        "The closed Simes test. It rejects all that Hochberg's procedure does, and sometimes more.",
        partial(_one_family, "hommel"),
    ),
    "multistage-gatekeeping": Template(
        "Multistage gatekeeping",
        "Each primary rejection passes some alpha on, and the last passes all that is left.",
        _family_chain,
        "[PRIMARY SECONDARY]",
    ),
    "mixture-gatekeeping": Template(
        "Mixture gatekeeping",
        "A secondary hypothesis can be rejected only after the primary ones that it requires.",
        partial(_family_chain, mixed=True),
        "[PRIMARY SECONDARY]",
    ),
    "two-doses": Template("Two doses by two endpoints"),
    "pfs-os": Template("Group sequential PFS and OS"),
    "two-populations": Template("PFS and OS in two populations"),
    "non-inferiority": Template("Non-inferiority, then superiority"),
    "vaccine": Template("Vaccine efficacy with a look for futility"),
}
# Other names, in lower case and without spaces or hyphens.
_ALIASES = {
    "holm": "bonferroniholm",
    "fixed-sequence": "hierarchical sequence fixed",
    "parallel-gatekeeping": "gatekeeping parallel",
    "multistage-gatekeeping": "multistage truncated truncatedhochberg truncatedgatekeeping",
    "mixture-gatekeeping": "mixture",
    "two-doses": "twodosestwoendpoints twodosesbytwoendpoints doses twobytwo 2x2",
    "two-populations": "populations subgroup biomarker",
    "pfs-os": "groupsequential groupsequentialpfsos groupsequentialpfsandos",
}
