"""Looks that a run adds to the signed strategy."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from gmcp.common.errors import GmcpError, StrategyError, fault_at
from gmcp.common.punctuation import plain
from gmcp.common.wording import exact_number, listed
from gmcp.language.compile.strategy import compile_strategy
from gmcp.language.write.edits import with_analysis, with_look
from gmcp.model.exact import read_number
from gmcp.model.observations import Observation, Observations
from gmcp.model.strategy import Strategy
from gmcp.results.history import AddedLook


def look_named(key: object, option: str) -> tuple[str, str]:
    name, _, analysis = (part.strip() for part in plain(str(key)).partition("@"))
    if not name or not analysis.rstrip("'").isidentifier():
        raise GmcpError(f"{option} {key}: name the hypothesis and the analysis, as in OS@IA2.")
    return name, analysis


def added_looks(strategy: Strategy, looks: Mapping[str, object], held: int) -> Iterator[AddedLook]:
    for key, amount in looks.items():
        name, analysis = look_named(key, "--add-look")
        if analysis in (strategy.analyses[look.analysis] for look in strategy.node(name).looks):
            raise GmcpError(f"{name} has a planned look at {analysis}. Leave out --add-look {key}.")
        yield AddedLook(name, analysis, read_number(amount, f"The information of {key}"), held)


def with_looks(signed: Strategy, added: Iterable[AddedLook]) -> Strategy:
    """The strategy as if it had been planned with these looks, under the signed fingerprint."""
    strategy = signed
    for look in (look for look in added if look.hypothesis in signed.hypotheses):
        node, text, at = strategy.node(look.hypothesis), strategy.source, look.analysis
        is_new = at not in strategy.analyses
        index = look.place if is_new else strategy.analyses.index(at)
        if not is_new and node.look_at(index) is not None:
            continue
        cannot = f"A look for {look.hypothesis} cannot be added at {at}"
        if index > node.looks[-1].analysis:
            raise GmcpError(f"{cannot}: its last look comes before, and leaves no alpha.")
        if len(node.looks) == 1:
            raise GmcpError(f"{cannot}: it has no rule for an interim boundary. Amend the file.")
        unit = "" if node.unit == "fraction" else f" {node.unit}"
        place = sum(planned.analysis < index for planned in node.looks)
        text = with_look(text, node.name, f"{at} ({exact_number(look.information)}{unit})", place)
        try:
            strategy = compile_strategy(with_analysis(text, at, index) if is_new else text)
        except StrategyError as error:
            fault = next(found.message for found in error.diagnostics if found.severity == "error")
            raise GmcpError(f"{cannot}: {fault}. Check the count, or amend the file.") from None
    if strategy is signed:
        return signed
    return replace(strategy, file=signed.file, source=signed.source, signed=signed.fingerprint)


def with_counts(
    results: Observations, added: Iterable[AddedLook], signed: Strategy, held: tuple[str, ...]
) -> Observations:
    """An unplanned analysis comes right after those held, so it must be the only new one."""
    results = dict(results)
    for look in added:
        seen = results.get(key := (look.hypothesis, look.analysis), Observation())
        if seen.information not in (None, look.information):
            raise fault_at(seen.place, f"{' at '.join(key)} has another count than --add-look.")
        results[key] = replace(seen, information=look.information)
        others = {at for (_, at), o in results.items() if o.has_result or o.skipped} - {
            *held,
            key[1],
        }
        others |= {other.analysis for other in added} - {*signed.analyses, key[1]}
        if key[1] not in signed.analyses and others:
            raise GmcpError(
                f"It is not known whether {key[1]} came before or after {listed(sorted(others))}. "
                "Run one analysis at a time, each with --after and the result of the one before."
            )
    return results
