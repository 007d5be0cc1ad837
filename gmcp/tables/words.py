"""What free text says: its measure, level and sides, its control arm, and which arm comes first."""

import re
from functools import lru_cache

_STRONG = (
    r"[a-z]*placebo|(?:arm|trt[a-z]?|group|treat(?:ment)?)?control|ctrl?|pbo|comparator|reference"
    r"|ref|sham|vehicle"
)
# Both arms may have it, as in `Drug + SoC vs Placebo + SoC`.
_WEAK = r"soc|bsc|(?:^|(?:of|usual|supportive) )care|standard(?:$| care| therapy| treatment)"
_WORD = re.compile(r"[0-9]*[.,]?[0-9]+|[A-Z]+(?![a-z])|[^\W\d_][^\W\dA-Z_]*|%|\|")
_ADJECTIVE = re.compile(r"\w+[ -](controlled|adjusted|corrected|subtracted|based)", re.IGNORECASE)
_SIZE = re.compile(r" ?[(\[](?:[Nn] ?= ?[0-9]+|[0-9.]+ ?mg)[)\]]")
_RATIO_OF = re.compile(r"\b((?:ratio|odds|hazard) (?:of|for) \w+) (?:to|over) ", re.IGNORECASE)
# The second arm is only looked at, since it may be the first of another comparison.
_COMPARISON = re.compile(
    r"\b(\w+(?: arm| group| [0-9]+ ?mg)?(?: ?(?:\+|plus) ?\w+){0,3})"
    r"( (?:vs?\.?|versus|minus|against|relative to|compared (?:with|to)) "
    r"| ?/ ?| - |-(?-i:(?=[A-Z])))"
    r"(?!(?:n|week|day|month|visit|baseline|total|planned|patients|subjects|[a-z]+ed)\b|[0-9.]+$)"
    r"(?=((?:the )?\w+(?: of care| care| ?\+ ?\w+)?))",
    re.IGNORECASE,
)
_OF_AN_ARM = r"planned|actual|treat\w*|trt\w*|arm|group|rx|factor|active|[0-9]+|[pan]"

# A header's word on the sides of its p-values, where it is neither 1 nor 2.
UNSAID, DOUBTFUL = 0, -1
SIDED = re.compile(r"(?<![0-9.])(one|two|1|2)[ _.-]?(?:side|tail)(?:ed|d|s)?", re.IGNORECASE)
_FOREIGN_SIDES = re.compile(r"(ein|zwei)seitig|(uni|bi)lat[eé]ral", re.IGNORECASE)
_INTERVAL = re.compile(r"(sided|tailed) ([0-9.,]+ ?% )?(CIs?\b|confidence)", re.IGNORECASE)
# `coefficient` is a difference, or the logarithm of a ratio.
_MEASURES = {
    "hazard ratio": r"hazard ?ra\w*|a?hrs?",
    "odds ratio": r"odds ?rat\w*|^or\b",
    "risk ratio": r"risk ratio|relative risk",
    "rate ratio": r"rate ratio|irr",
    "ratio": r"ratios?|rr|gmr|exp (coef|b|est\w*)",
    "risk difference": r"(risk|rate|proportion) diff\w*|^rd\b|diff\w* in (\w+ )?(rate|propor)\w*",
    "mean difference": r"means? diff\w*|^(ls)?md\b|diff\w* (in|of) (\w+ ){0,2}(ls)?means?",
    "difference": r"diff(erence)?s?",
    "coefficient": r"coef(ficient)?|beta",
}
LEVEL = re.compile(r"(?<![0-9.,])(?:([5-9][0-9](?:[.,][0-9]+)?)(?: ?%|$| (?=c))|0?\.([5-9][0-9]+))")
# What a plan says, and what is derived from a test, is no result of it.
NOT_OBSERVED = re.compile(
    r"\b(plan\w*|target|assumed|expected|required|design|max\w*|bound(ary|aries)|critical|crit"
    r"|threshold|margin|futility|efficacy|repeated|simultaneous|unbiased|final|interaction"
    r"|censor\w*|allocation|randomi[sz]ation|power|alpha|weights?|(?<!from )baseline|notes?"
    r"|adverse)\b"
)
# How a title, a heading or a cell starts if what it describes is not the confirmatory analysis.
SIDE_ANALYSIS = re.compile(
    r"(?:table [0-9][\w.-]*\W+)?(?:(?!notes?\b)\w[\w ()-]{0,80}?(?: [-–]|:| by) )??"
    r"(sub-?group|sensitivity(?= analys| [0-9]|:|$)|supportive(?! care)|supplementary(?= analys)"
    r"|exploratory|post.hoc)",
    re.IGNORECASE,
)
# The words of a header over the patients that each row is of.
SUBGROUP = "sub ?(groups?|gr(ps?)?|sets?|populations?)"
POPULATION = f"{SUBGROUP}|population|pop|analysis set"


@lru_cache(maxsize=4096)
def words_of(text: str) -> str:
    """`HRLowerCL` and `hr_lower_cl` are both `hr lower cl`."""
    return " ".join(_WORD.findall(text[:200].replace("SoC", "SOC"))).casefold()


@lru_cache(maxsize=4096)
def has(pattern: str, words: str) -> bool:
    return bool(re.search(rf"(?<!\S)(?:{pattern})(?!\S)", words))


def without(pattern: str, words: str) -> str:
    return " ".join(re.sub(rf"(?<!\S)(?:{pattern})(?!\S)", "", words).split())


def without_size(title: str) -> str:
    """`Placebo (N=300)` is `Placebo`."""
    return _SIZE.sub("", title)


def without_control(title: str) -> str:
    """The other words of a header."""
    return without(f"standard of care|{_STRONG}|{_WEAK}", words_of(without_size(title)))


@lru_cache(maxsize=4096)
def control_rank(text: str) -> int:
    """2 if it mentions a control, 1 if only a treatment that may be one, and otherwise 0."""
    words = words_of(_ADJECTIVE.sub("", text[:200]))
    return 2 if has(_STRONG, words) else int(has(_WEAK, words))


def is_control(text: str) -> bool:
    """Whether a cell names the control arm: `Placebo QD`, `armControl`, but not `Pain control`."""
    first = text.partition("+")[0].strip()
    if len(text.split()) > 5 or not control_rank(first) or compared(text)[1]:
        return False
    is_plain = " " not in first or has("placebo|pbo|sham|vehicle", words_of(first))
    return is_plain or not without(_OF_AN_ARM, without_control(first))


@lru_cache(maxsize=4096)
def compared(text: str) -> tuple[int, str]:
    """-1 if the control comes first, +1 if second, or else 0; and the words that compare."""
    text = _RATIO_OF.sub(r"\1 vs ", without_size(_ADJECTIVE.sub("", text[:10_000])))
    found = []
    for first, joint, second in _COMPARISON.findall(text):
        lead = control_rank(second) - control_rank(first)
        is_worded = joint.strip(" ./-") != ""
        if lead or joint.strip(" .").casefold() in ("vs", "versus"):
            found.append((not lead, not is_worded, (lead > 0) - (lead < 0), first + joint + second))
    return min(found)[2:] if found else (0, "")


@lru_cache(maxsize=256)
def measure_in(words: str) -> str:
    return next((measure for measure, pattern in _MEASURES.items() if has(pattern, words)), "")


def confidence_in(words: str) -> float | None:
    match = LEVEL.search(words)
    return match and (
        float(match[1].replace(",", ".")) / 100 if match[1] else float(f".{match[2]}")
    )


@lru_cache(maxsize=256)
def sides_in(text: str) -> int:
    """The sides that a text gives a test, as in `two-sided` or `1-tailed`: DOUBTFUL for both."""
    words = SIDED.findall(_INTERVAL.sub("", text))
    words += (match[1] or match[2] for match in _FOREIGN_SIDES.finditer(text))
    sides = {1 if word.lower() in ("one", "1", "ein", "uni") else 2 for word in words}
    return DOUBTFUL if len(sides) > 1 else next(iter(sides), UNSAID)
