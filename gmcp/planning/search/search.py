"""The search itself: CMA-ES (Hansen and Ostermeier 2001), then rounding and profiles."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import groupby, islice, product
from operator import attrgetter, itemgetter

import numpy as np
from cmaes import CMA, SepCMA

from gmcp.common.errors import GmcpError
from gmcp.common.wording import number
from gmcp.engine.batch.trials import Floats
from gmcp.model.exact import limit
from gmcp.model.reach import funded_nodes
from gmcp.planning.blocks import Sampling, shared
from gmcp.planning.search.objective import Merit, Objective
from gmcp.planning.search.space import Let, Part, Split
from gmcp.planning.sizing import NO_SIZE, factor_error, smallest_factor
from gmcp.results.optimum import Profile, Values

# Above this many dimensions a full covariance takes longer to learn than the search lasts.
_FULL = 8
# Early generations take one of so many parts of the trials, each in turn.
_PARTS, _EARLY = 4, 0.85
_ALL = slice(None)
# The generations that may pass without one candidate that can be simulated.
_PATIENCE = 3
_NONE = "None of the values that were tried can be simulated. For one of them:"


class Search:
    """`best` is always an answer, so that an interrupt can end the search at any moment."""

    def __init__(
        self, objective: Objective, parts: Sequence[Part], sampling: Sampling, effort: float
    ) -> None:
        self.objective, self._parts, self.sampling = objective, parts, sampling
        origins = [part.origin() for part in parts]
        self._origin, self._ends = np.concatenate(origins), np.cumsum([len(x) for x in origins])
        self._population = 8 + 4 * int(math.log(len(self._origin) + 2))
        self._generations = math.ceil(effort * (20 + len(self._origin)))
        self.start = {name: value for part in parts for name, value in part.starting.items()}
        self.best, self.factor, self.candidates = self._at(self._origin), 1.0, 0
        self.refusals: list[str] = []
        self._known: dict[object, Merit] = {}
        self.start_is_free = all(p.allows(p.start) for p in parts if isinstance(p, Let))
        rounds = 1 if objective.goal.target is None else 2
        self._expected = rounds * self._generations * self._population + 50 * len(parts)

    def run(self) -> None:
        """With a target, the best values and the smallest size are found in turn."""
        if self.objective.goal.target is not None:
            self.factor = self._size_for(self.start) or 1.0
            self._explore()
            self.factor = self._size_for(self.best) or self.factor
        self._explore()

    def _explore(self) -> None:
        lists = [
            part.choices for part in self._parts if isinstance(part, Let) and not part.is_range
        ]
        if len(lists) == len(self._parts) and math.prod(map(len, lists)) <= self._expected:
            self._take([dict(zip(self.start, row, strict=True)) for row in product(*lists)])
            return
        method = CMA if len(self._origin) <= _FULL else SepCMA
        seed = self.sampling.seed % 2**32
        optimiser = method(self._origin, 0.25, seed=seed, population_size=self._population)
        for generation in range(self._generations):
            points = np.array([optimiser.ask() for _ in range(self._population)])
            is_early = generation < _EARLY * self._generations
            part = slice(generation % _PARTS, None, _PARTS) if is_early else _ALL
            scores = self._scores([self._at(x) for x in points], part)
            optimiser.tell([(x, min(-s.merit, 1e9)) for x, s in zip(points, scores, strict=True)])
            order = sorted(range(len(scores)), key=lambda k: -scores[k].merit)
            if refusal := scores[order[0]].refusal:
                if len(self.refusals) == self.candidates and generation >= _PATIENCE:
                    raise GmcpError(f"{_NONE} {refusal}")
            else:
                self.best = self._at(points[order[0]])
                self._origin = points[order[: len(order) // 2]].mean(axis=0)
        self._take([self._at(self._origin), self.best])

    def smallest(self, values: Values) -> tuple[float, float, float | None]:
        """The factor that these values need, its Monte Carlo error, and that of the start."""
        target = self.objective.goal.target or 0
        if not (factor := self._size_for(values)):
            raise GmcpError(
                f"No size was found at which the criterion just reaches {number(target)}, with "
                f"any floors. {NO_SIZE} A rule on an estimate can also put it out of reach."
            )
        self.factor, error = factor, math.sqrt(target * (1 - target) / self.sampling.n)
        error = factor_error(partial(self._merit, values), factor, error)
        return factor, error, self._size_for(self.start)

    def _size_for(self, values: Values) -> float | None:
        """The factor at which these values reach the target and the floors, if any does."""
        strategy = self.objective.variants.strategy
        factor, is_found = smallest_factor(strategy, partial(self._merit, values), 0)
        return factor if is_found else None

    def _merit(self, values: Values, factor: float) -> float:
        return self._scores([values], factor=factor)[0].merit

    def rounded(self, tolerance: float) -> Values:
        """Part by part, with a price on each arrow and digit, and a limit on the whole loss."""
        top = self._take([self.start, self.best] if self.start_is_free else [self.best])
        values, count = self.best, len(self._parts)
        price = tolerance / (count + 4)
        for k, part in enumerate(self._parts):
            least = top - tolerance * math.sqrt((k + 1) / count)
            values = self._simplified(part, values, price, least)
        # What is left may take a digit off the longest.
        for part in self._parts:
            if any(limit(values[name]).denominator > 20 for name in part.starting):
                values = self._simplified(part, values, price, top - tolerance)
        return values

    def _simplified(self, part: Part, values: Values, price: float, least: float) -> Values:
        variants = self.objective.variants
        options: dict[tuple[object, ...], tuple[float, Values]] = {}
        funded = funded_nodes(variants.with_graph(variants.strategy, values))
        for cost, change in sorted(part.simpler(values), key=itemgetter(0)):
            options.setdefault(tuple(change.values()), (cost, values | change))
        probes = [values, values | part.starting, *(o for _, o in islice(options.values(), 3))]
        now, *others = (score.merit for score in self._scores(probes))
        # Arrows that the criterion does not depend on stay as the user drew them.
        if isinstance(part, Split) and set(others) == {now}:
            return values | part.starting
        best, chosen = (-math.inf, -math.inf), values
        for cost, group in groupby(options.values(), itemgetter(0)):
            if best >= (least, now - price * cost):
                break
            alike = [option for _, option in group]
            for option, score in zip(alike, self._scores(alike), strict=True):
                # A hypothesis is cut off from alpha only for a real gain.
                cut_off = funded - funded_nodes(variants.with_graph(variants.strategy, option))
                rank = min(score.merit, least), score.merit - price * (cost + 8 * len(cut_off))
                best, chosen = max((best, chosen), (rank, option), key=itemgetter(0))
        return chosen

    def profiles(self, values: Values, most: int) -> tuple[Profile, ...]:
        """Of the `let`s, the weights and then the shares, up to so many."""
        free = ((part, name) for part in self._parts for name in part.profiled(values))
        profiles = []
        for part, name in islice(free, most):
            points = [values, *(values | change for change in part.around(values, name))]
            own, *_ = scores = self._scores(points)
            gains = {
                float(limit(point[name])): score.value - own.value
                for point, score in zip(points, scores, strict=True)
                if point is values or score.meets_floors
            }
            ends = float(part.ends[0]), float(part.ends[1])
            profiles.append(Profile(name, ends, dict(sorted(gains.items()))))
        return tuple(profiles)

    def _take(self, candidates: Sequence[Values]) -> float:
        """Make the best of these the best so far, and return its merit."""
        scores: list[Merit] = []
        for start in range(0, len(candidates), self._population):
            scores += self._scores(candidates[start : start + self._population])
            top = max(scores, key=attrgetter("merit"))
            self.best = candidates[scores.index(top)]
        if top.refusal:
            raise GmcpError(f"{_NONE} {top.refusal}")
        return top.merit

    def _at(self, x: Floats) -> Values:
        values: Values = {}
        for part, own in zip(self._parts, np.split(x, self._ends[:-1]), strict=True):
            values |= part.at(own)
        return values

    def _scores(
        self, candidates: Sequence[Values], part: slice = _ALL, factor: float | None = None
    ) -> list[Merit]:
        """Rounding and profiles meet many candidates again, and each is simulated once."""
        sampling, factor = self.sampling, factor or self.factor
        keys = [(factor, part.start, *values.items()) for values in candidates]
        new = {k: own for k, own in zip(keys, candidates, strict=True) if k not in self._known}
        work = self.objective.score, [(factor, part, values) for values in new.values()]
        scores = list(shared([work], sampling.executor))
        self._known.update(zip(new, scores, strict=True))
        self.candidates += len(scores)
        self.refusals += [score.refusal for score in scores if score.refusal]
        if sampling.progress:
            expected = max(self._expected, self.candidates + 10)
            sampling.progress(self.candidates * sampling.n, expected * sampling.n)
        return [self._known[key] for key in keys]
