"""Simulating a strategy of any design, and the criteria by which simulations are compared."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from typing import Any

from gmcp.common.errors import GmcpError
from gmcp.common.punctuation import plain
from gmcp.common.wording import counted, listed, shortened, suggestion
from gmcp.methods.futility import unconverted
from gmcp.model.assumptions import AdaptiveAssumptions, Assumptions
from gmcp.model.strategy import Strategy
from gmcp.planning.blocks import Plan, Sampling, run_plans
from gmcp.planning.generators import Generator
from gmcp.planning.generators.normal import NormalStatistics, independent_pairs, pairs_below_premise
from gmcp.planning.tally import Tally
from gmcp.planning.truth import assumptions_of, chosen_block
from gmcp.results.simulation import Figures, Key, Simulation

_PAIRS_LISTED = 3


@dataclass(frozen=True)
class Setting:
    """A generator, with what its reader should know of where it came from."""

    generator: Generator
    assumptions: Assumptions
    notes: tuple[str, ...] = ()


def setting_of(
    strategy: Strategy, assume: str | None = None, power: Any = None, correlation: Any = None
) -> Setting:
    if strategy.has_own_assumptions:
        block = chosen_block(strategy, assume) if power is None and correlation is None else None
        if not isinstance(block, AdaptiveAssumptions):
            raise GmcpError(
                "Powers and correlations alone do not describe this design. State its truth in an "
                "`assume` block, and change that with --set or --vary."
            )
        return _from_facts(strategy, block)
    if strategy.intersections:
        raise GmcpError(
            f"Nothing says how {strategy.intersections[0].name} is tested, so it cannot be "
            "simulated. Name the `arms`, and say which ones each hypothesis `compares`."
        )
    truth = assumptions_of(strategy, assume, power, correlation)
    if strategy.design.combined:
        from gmcp.planning.generators import stages

        same = "; ".join(map(listed, stages.endpoints_of(strategy)))
        notes = independence_note(strategy, stages.with_common_control(strategy, truth))
        notes += (f"By their order in each arm, these are of one endpoint: {same}.",) * bool(same)
        return Setting(stages.StageStatistics.of(strategy, truth), truth, notes)
    normal = NormalStatistics.of(strategy, truth)
    return Setting(normal, truth, tuple(_notes(normal, truth)))


def _from_facts(strategy: Strategy, truth: AdaptiveAssumptions) -> Setting:
    """Where the truth is about an interim statistic, treatments, populations or arms."""
    from gmcp.methods.interim.selection import benefits
    from gmcp.planning.generators.endpoints import TwoEndpoints
    from gmcp.planning.generators.patients import SurvivalPatients
    from gmcp.planning.generators.populations import PopulationStatistics

    if strategy.design.branches:
        return Setting(NormalStatistics.of_branches(strategy, truth), truth)
    if strategy.design.selects_arm:
        return Setting(TwoEndpoints(strategy, benefits(strategy, truth)), truth)
    if strategy.design.combined:
        populations = PopulationStatistics(strategy, truth)
        return Setting(populations, truth, tuple(populations.notes()))
    patients = SurvivalPatients.of(strategy, truth)
    notes = tuple(
        f"{name} is not expected to reach {events} events. Where it does not, its analysis "
        "never takes place."
        for trial in patients.trials
        for analysis in trial.analyses
        for name, events in trial.targets(analysis).items()
        if trial.time_of(name, events) is None
    )
    if names := [effect.hypothesis for effect in truth.effects]:
        notes += (f"The results for {listed(names)} are drawn independently of all others.",)
    return Setting(patients, truth, notes)


def independence_note(strategy: Strategy, assumptions: Assumptions) -> tuple[str, ...]:
    if pairs := independent_pairs(strategy, assumptions):
        return (f"No correlation is stated, so 0 is used, for {_pairs_text(pairs)}.",)
    return ()


def _pairs_text(pairs: list[tuple[str, str]]) -> str:
    named = [f"{a} and {b}" for a, b in pairs[:_PAIRS_LISTED]]
    if len(pairs) > len(named):
        named.append(f"and {counted(len(pairs) - len(named), 'other pair')}")
    return "; ".join(named)


def _notes(normal: NormalStatistics, assumptions: Assumptions) -> Iterator[str]:
    strategy = normal.strategy
    if strategy.assumptions and not assumptions.name:
        yield "The powers replace the file's assumptions, and their correlations."
    yield from independence_note(strategy, assumptions)
    yield from unconverted(strategy)
    if pairs := pairs_below_premise(strategy, assumptions):
        yield (
            f"The true correlation is lower than `test` assumes for {_pairs_text(pairs)}. The "
            "familywise error can then exceed alpha."
        )
    harmful = [name for name, drift in normal.drifts.items() if drift < 0]
    if both_ways := [name for name in harmful if name not in normal.one_tailed]:
        yield (
            f"The effect on {listed(both_ways)} is a harm. The tests are two-sided, so showing "
            "harm counts as a rejection, though not towards a success criterion."
        )
    if assumed := [name for name in normal.one_tailed if strategy.harm_rejects(name)]:
        yield (
            f"Only a benefit rejects {listed(sorted(assumed))} here, because of a margin that only "
            "the assumptions state. State it in the hypothesis, so that a run does the same."
        )


def simulate(setting: Setting, sampling: Sampling) -> Simulation:
    return simulation_of(setting, run_plans([Plan(setting.generator)], 1, sampling)[0], sampling)


def simulation_of(setting: Setting, tally: Tally, sampling: Sampling) -> Simulation:
    generator, strategy = setting.generator, setting.generator.strategy
    caution = "The stages are drawn as independent, so this cannot show that {}."
    doubts = (caution.format(w.message) for w in strategy.warnings if w.code == "other-endpoint")
    return Simulation(
        **_figures(tally, tally.mean),
        standard_errors=Figures(**_figures(tally, tally.standard_error)),
        strategy=strategy,
        n=tally.trials,
        seed=sampling.seed,
        assumptions=setting.assumptions.name,
        drifts=generator.drifts if isinstance(generator, NormalStatistics) else {},
        true_nulls=generator.true_nulls,
        notes=(*setting.notes, *doubts),
    )


def default_criterion(strategy: Strategy) -> str:
    return strategy.successes[0].name if len(strategy.successes) == 1 else "expected_rejections"


def criterion_of(strategy: Strategy, name: str) -> Key:
    """A success criterion, a hypothesis's power, or `any`, `all` or `expected_rejections`."""
    criteria: dict[str, Key] = {
        **{word: (word,) for word in ("any", "all", "expected_rejections")},
        **{hypothesis: ("power", hypothesis) for hypothesis in strategy.hypotheses},
        **{plain(s.name): ("success", s.name) for s in strategy.successes},
    }
    wanted = plain(str(name))
    if wanted not in criteria:
        raise GmcpError(
            f"There is no criterion {shortened(wanted)}. {suggestion(wanted, criteria)}"
        )
    return criteria[wanted]


def _figures(tally: Tally, figure: Callable[[Key], float]) -> dict[str, Any]:
    """The fields of `Figures`, with each figure at the place that its key names."""
    figures: dict[str, Any] = {field.name: {} for field in fields(Figures)}
    for key in tally.sums:
        place = figures
        for name in key[:-1]:
            place = place.setdefault(name, {})
        place[key[-1]] = figure(key)
    return figures
