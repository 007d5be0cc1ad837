"""The fact that a header names."""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

from gmcp.tables.cells import is_number, parts_of, unmarked
from gmcp.tables.words import (
    DOUBTFUL,
    LEVEL,
    NOT_OBSERVED,
    SIDED,
    UNSAID,
    compared,
    confidence_in,
    has,
    measure_in,
    sides_in,
    without,
    without_size,
    words_of,
)

# Spellings are in lower case without punctuation. The first is the documented name.
_SPELLINGS = {
    "case": "case scenario caseid casename scenarioid scenarioname",
    "hypothesis": "hypothesis hypotheses hyp hypo h hypothesisid hypothesisname hypid "
    "nullhypothesis endpoint outcome test comparison contrast parameter param paramcd name node "
    "hypothes comparis",
    "analysis": "analysis analyses look stage visit avisit timepoint analysisname analysisid "
    "analysisvisit analysisnumber visitname interimanalysis",
    "expect": "expect expected rejected expectedrejections rejections",
    "p": "p pvalue pval pvalues pvals pwert valeurp",
    "z": "z zvalue zscore zstat zstatistic zval",
    "estimate": "estimate est effect effectestimate difference diff meandifference "
    "riskdifference treatmentdifference coef coefficient beta parameterestimate",
    "ratio": "ratio hr hazardratio or oddsratio rr riskratio relativerisk rateratio expcoef "
    "hazardra oddsrati",
    "log_ratio": "logratio loghr lnhr loghazardratio logor lnor logoddsratio logrr lnrr "
    "logriskratio lograteratio",
    "se": "se stderr stderror standarderror sterr secoef",
    "log_se": "logse selog selogratio seloghr selnhr selogor selogrr seloghazardratio loghrse "
    "seofloghr",
    "null": "null nullvalue",
    "margin": "margin nimargin noninferioritymargin",
    "information": "information info observedinformation informat",
    "events": "events eventsn nevents nevent numevents numberofevents noofevents observedevents "
    "eventsobserved totalevents eventcount",
    "patients": "patients n npatients subjects nsubjects participants numberofpatients "
    "numberofsubjects samplesize",
    "fraction": "fraction informationfraction infofraction infofrac informationrate "
    "informationtime",
    "sided": "sided sides side sidedness tails tail tailed sidednes",
    "direction": "direction effectdirection directionofeffect favours favors directio",
    "benefit": "benefit better benefitsign benefitdirection",
    "alternative": "alternative",
}
# For a header that is not spelt as above: a pattern for its words, once the qualifiers are gone.
_PHRASES = {
    "analysis": r"stages|looks|data ?cut( ?off)?|dco",
    "arm": r"(treatment )?(arm|group)|treatment|trt( ?\d+)? ?[pa]?",
    "p": r"p( ?val(ue)?s?)?",
    "z": r"z( (values?|scores?|stat(istic)?s?))?",
    "t": r"t( ?(values?|ratio|stat(istic)?s?))?",
    "chisq": r"chi ?(sq(uared?)?|2)( (value|stat(istic)?))?|x ?(2|squared)|χ ?2",
    "statistic": r"stat(istic)?s?|log ranks",
    "df": r"(den(om(inator)?)? |d)?d ?f|degrees (of )?freedom",
    "se": r"(robust )?(a?s ?e|std ?err(or)?|standard error)( (of )?(the )?(diff\w*|estimate))?",
    "null": r"theta h ?0|h ?0( value)?|null (value|ratio)",
    "confidence": r"(conf(idence)?|ci) (level|percent)|confidence",
    "measure": r"(effect )?measure|(estimate|effect|param(eter)?) type",
    "fraction": r"info(rmation)? (frac(tion)?s?|rates?)|timing|if",
    "spending_time": r"(alpha )?spend(ing)? ?(times?|fraction)|us time",
    "relation": r"(p( ?val(ue)?)? )?(modifier|operator|relation|qualifier)",
}
ROLES = tuple(dict.fromkeys([*_SPELLINGS, *_PHRASES, "lower", "upper", "interval"]))
KEYS = ("case", "hypothesis", "analysis", "expect")
ESTIMATES = ("estimate", "ratio", "log_ratio")
LIMITS = ("lower", "upper", "interval")
STATISTICS = ("z", "t", "chisq", "statistic")
# A table needs one of these.
RESULTS = ("p", *STATISTICS, *ESTIMATES, *LIMITS)
AMOUNTS = ("events", "patients", "fraction", "information")

_PRINTED_P = {
    **dict.fromkeys(("probchisq", "probchis", "prchisq", "prchi", "probf", "prf"), 2),
    # One-sided in some procedures and under some options, two-sided in others.
    **dict.fromkeys(("probt", "probz", "prt", "prz", "pz", "pt", "prob", "sig"), DOUBTFUL),
}
_ROLE_OF = {word: role for role, words in _SPELLINGS.items() for word in words.split()}
# Words that leave a p-value the test's own, as `adjusted` and `boundary` do not.
_KIND_OF_P = re.compile("raw|nominal|unadjusted|observed|(un)?stratified|logrank|wald|exact|test")
_TWO_SIDED_TAIL = re.compile(r"(p|pr|prob) ?\(? ?> ?\|[tz]\|\)?")

# As R and statsmodels head the limits.
_QUANTILES = {"2.5%": "lower", "97.5%": "upper", "[0.025": "lower", "0.975]": "upper"}
_SCOPES = {"cumulative": "cumulative|cum|overall", "stage": "stage ?wise|stage|incremental"}
_METHOD = (
    r"raw|nominal|unadjusted|observed|(un)?stratified|log rank(?!s)|wald|exact|test|cox|cmh"
    r"|ancova|mmrm|fisher( s)?|score|asymp(totic)?|for|superiority|non ?inferiority|ni"
    r"|(vs|versus) \w+"
)
_INTERVAL_WORD = r"c ?[il]s?|conf(idence)?( (int\w*|limits?|bounds?))?|interval|limits?|bounds?"
_ENDS = {"lower": r"lower|low|lc[lib]|ll|lb|lo", "upper": r"upper|high|uc[lib]|ul|ub|hi"}
_EVENTS = r"events?|deaths?|died|cases|failures|failed"
_PATIENTS = r"patients|subjects|participants|sample sizes?|nobs|n"
_COUNTING = r"n|no|num(ber)?|of|with|the|an?|total|observed|actual|count|obs|analy[sz]ed|%"


class ColumnMeaning(NamedTuple):
    """It is false, and has no role, where the header is not understood."""

    role: str = ""
    # Of a p-value or an interval.
    sides: int = UNSAID
    # Whether it is one of the usual spellings, with no word to interpret.
    is_plain: bool = True
    # As precisely as the header has it: `hazard ratio`, `ratio`, `coefficient`.
    measure: str = ""
    confidence: float | None = None
    is_percent: bool = False
    scope: Literal["", "stage", "cumulative"] = ""
    # The further words of a count's header, which may name an arm.
    arm: str = ""
    # Whether its p-values test the margin or no difference, where the header says so.
    tests_margin: bool | None = None

    def __bool__(self) -> bool:
        return bool(self.role)


UNREAD = ColumnMeaning()


@lru_cache(maxsize=4096)
def role_of(header: str) -> ColumnMeaning:
    if len(header) > 100:
        return UNREAD
    text = without_size(unmarked(header))
    words = words_of(SIDED.sub(" ", text))
    if plain := _plain(text.casefold()):
        # exp(-coef) is the ratio of the arms the other way round.
        is_inverse = plain.role == "ratio" and "(-" in text
        return UNREAD if is_inverse else plain._replace(measure=measure_in(words))
    if end := _QUANTILES.get(text.replace(" ", "")):
        return ColumnMeaning(end, is_plain=False, confidence=0.95)
    if text.startswith("-") or "|" in text or "(-" in text or is_number(text) or parts_of(text):
        return UNREAD
    if NOT_OBSERVED.search(words) and not re.fullmatch(_PHRASES["spending_time"], words):
        return UNREAD
    return _qualified(words, text)


def qualifiers_of(header: str, role: str) -> ColumnMeaning:
    """What the header adds, where the user has said what its column holds."""
    found, words = role_of(header), words_of(header)
    if found.role == role:
        return found._replace(is_plain=True, arm="")
    measure = measure_in(words) if role == "estimate" or "ratio" in measure_in(words) else ""
    found = ColumnMeaning(role, sides_in(header), measure=measure, confidence=confidence_in(words))
    return found._replace(tests_margin=_tests_margin(words))


def _tests_margin(words: str) -> bool | None:
    if has("non ?inf(eriority)?|ni", words):
        return True
    return False if has("sup(eriority)?", words) else None


def _plain(text: str) -> ColumnMeaning:
    if _TWO_SIDED_TAIL.fullmatch(text):
        return ColumnMeaning("p", 2)
    # Under p (%), |z| or -z, the numbers are not what the word alone says.
    word = re.sub(r"[^\w%|-]|_|(?<!^)-", "", SIDED.sub("", text))
    if word in _PRINTED_P or _ROLE_OF.get(_KIND_OF_P.sub("", word)) == "p":
        return ColumnMeaning("p", sides_in(text) or _PRINTED_P.get(word, UNSAID))
    return ColumnMeaning(_ROLE_OF[word]) if word in _ROLE_OF and not sides_in(text) else UNREAD


def _qualified(words: str, text: str) -> ColumnMeaning:
    heading = ColumnMeaning("", is_plain=False)
    if has(_SCOPES["cumulative"], words.replace("overall survival", "")):
        heading = heading._replace(scope="cumulative")
    elif has(_SCOPES["stage"], words):
        heading = heading._replace(scope="stage")
    words = without(_SCOPES[heading.scope], words) if heading.scope else words
    bare = without(_METHOD, words)
    for role, pattern in _PHRASES.items():
        if re.fullmatch(pattern, bare) or (role == "fraction" and re.fullmatch(pattern, bare[:-2])):
            margin = _tests_margin(words)
            return heading._replace(role=role, sides=sides_in(text), tests_margin=margin)
    # A relative risk reduction is no relative risk.
    is_derived = has(r"reduc\w*|improv\w*|decreas\w*", words) and not has(r"diff\w*", words)
    if is_derived or has(r"p|p ?val(ue)?s?|sd|std ?dev\w*|median", words):
        return UNREAD
    return _effect(heading, words, text) or _count(heading, words, text)


def _effect(heading: ColumnMeaning, words: str, text: str) -> ColumnMeaning:
    """An estimate or its limits. Further words, as in `LS mean difference vs placebo`, are idle."""
    confidence, measure = confidence_in(words), measure_in(words)
    words = LEVEL.sub("", words).strip()
    heading = heading._replace(
        measure=measure,
        confidence=confidence,
        is_percent=has("%|percent(age)?|pp", words),
        sides=sides_in(text.replace("ided", "ided,").replace("ailed", "ailed,")),
    )
    rest = without(rf"{_INTERVAL_WORD}|{_METHOD}|%|of|the|profile|likelihood|pl|asymp", words)
    is_estimate = bool(measure) or re.fullmatch(
        r"((point|treatment|estimated|adjusted) )?(estimates?|effect( sizes?)?)( se)?", rest
    )
    # `Drug vs Placebo (95% CI)` names no measure.
    order, pair = compared(text)
    is_bare = order and not without(f"{_INTERVAL_WORD}|%|{'|'.join(words_of(pair).split())}", words)
    for end, pattern in _ENDS.items():
        # `High dose difference` is no upper limit.
        is_end = has(pattern, rest) and not has("dose", rest)
        if is_end and (measure or without(pattern, rest) in ("", "estimate")):
            return heading._replace(role=end)
    if has(r"se|std ?err\w*|standard error", words) and not re.search(r"\w.*(\(|± ?)S\.?E\b", text):
        is_log = has("log|ln", words)
        return heading._replace(role="log_se" if is_log else "se") if measure else UNREAD
    if is_estimate and "ratio" in measure:
        return heading._replace(role="log_ratio" if has("log(?! rank)|ln", words) else "ratio")
    if is_estimate or (is_bare and confidence):
        return heading._replace(role="estimate")
    is_interval = not rest and (confidence or has(r"c ?i|conf\w*", words))
    return heading._replace(role="interval") if is_interval else UNREAD


def _count(heading: ColumnMeaning, words: str, text: str) -> ColumnMeaning:
    is_events = has(_EVENTS, words) or re.search(r"\bn ?/ ?N\b", text)
    is_patients = has(_PATIENTS, words) and not has("%", words)
    if not (is_events or is_patients) or has("rate|per|free|time|years?|months?|type", words):
        return UNREAD
    # `Events (Drug/Placebo)` holds the count of each arm.
    arm = "" if compared(text)[1] else without(f"{_EVENTS}|{_PATIENTS}|{_COUNTING}", words)
    return heading._replace(role="events" if is_events else "patients", arm=arm)
