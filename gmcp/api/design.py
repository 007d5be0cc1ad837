"""Power, sample size and timing."""

from __future__ import annotations

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from fractions import Fraction

from gmcp.api.bounds import own_levels
from gmcp.api.load import require_strategy
from gmcp.common.errors import GmcpError
from gmcp.model.assumptions import USUAL_TARGET
from gmcp.model.strategy import Strategy
from gmcp.planning import design as planning
from gmcp.planning.blocks import Progress, Sampling
from gmcp.planning.simulate import criterion_of, setting_of, simulate
from gmcp.planning.sizing import events_for_power, size_for
from gmcp.planning.truth import chosen_block, probability
from gmcp.results.planning import AdaptiveDesign, PowerDesign, Sizing


def design(
    strategy: Strategy,
    *,
    assume: str | None = None,
    target: float | Fraction | str | None = None,
    alpha: float | Fraction | str | None = None,
    success: str | None = None,
    resize: Iterable[str] = (),
    n: int = 100_000,
    seed: int | None = 1,
    jobs: int = 1,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> PowerDesign | AdaptiveDesign:
    """Each hypothesis's power and needed size at each reachable level, and when the analyses fall.

    It covers every `assume` block unless one is named. `target` is the power to size for, in
    place of the file's `target power` or 0.9. `alpha` shows one level in place of all.

    `success` adds a search, by simulation, for the sizes at which a criterion is met with chance
    `target`. It names a `success` or a hypothesis, or is "any" or "all". All the hypotheses grow
    in proportion, or only those in `resize`. The other arguments are those of `simulate`.
    """
    require_strategy(strategy)
    goal = None if target is None else probability(target, "The target")
    sampling = Sampling.checked(n, seed, jobs, executor, progress)
    resized = [resize] if isinstance(resize, str) else list(resize)
    if resized and success is None:
        raise GmcpError("Resizing needs a criterion to meet. Name one with --success (success=).")
    every = assume is None and success is None and (strategy.assumptions or strategy.design.interim)
    if strategy.is_adaptive:
        _check_adaptive(strategy, goal, success, has_options=bool(resized) or alpha is not None)
    blocks = strategy.assumptions if every else (chosen_block(strategy, assume),)

    def sizing(name: str) -> Sizing:
        criterion = criterion_of(strategy, name)
        if criterion == ("expected_rejections",):
            raise GmcpError("expected_rejections is not a chance. Choose a success, any or all.")
        setting = setting_of(strategy, assume)
        return size_for(setting, criterion, goal or USUAL_TARGET, resized, sampling)

    if not strategy.is_adaptive:
        result = planning.design(strategy, blocks, own_levels(strategy, alpha=alpha), goal)
        if success is None:
            return result
        return replace(result, blocks=(replace(result.blocks[0], sizing=sizing(success)),))
    adaptive = planning.adaptive_design(strategy, blocks, goal)
    # No integral gives the power of these.
    has_graphs = strategy.design.branches and strategy.design.passes_alpha
    goes_beyond = strategy.secondaries or any(node.looks[1:] for node in strategy.nodes)
    if strategy.design.combined or has_graphs or (strategy.arms and goes_beyond):
        simulations = (simulate(setting_of(strategy, block.name), sampling) for block in blocks)
        adaptive = replace(adaptive, simulations=tuple(simulations))
    if success is None:
        return adaptive
    if strategy.follows_patients and criterion_of(strategy, success) in _powers_of_arms(strategy):
        ((block, tables),) = adaptive.blocks
        events = events_for_power(
            strategy, block, criterion_of(strategy, success)[1], goal, sampling
        )
        return replace(adaptive, blocks=((block, [*tables, events]),))
    return replace(adaptive, sizing=sizing(success))


def _powers_of_arms(strategy: Strategy) -> list[tuple[str, str]]:
    return [("power", node.name) for node in strategy.nodes if node not in strategy.secondaries]


def _check_adaptive(
    strategy: Strategy, target: Fraction | None, success: str | None, *, has_options: bool
) -> None:
    if has_options:
        raise GmcpError("--alpha and --resize apply to a graph, not to this design.")
    if target and success is None and (strategy.design.tests_z or strategy.design.combined):
        raise GmcpError(
            "Sizes in this design are tied to its decision, so none follows from a target power "
            "alone. Say what is to have that chance, like this: --success any (success= in Python)."
        )
