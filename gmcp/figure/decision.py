"""An interim decision in a figure: a diamond, with an arrow for each path."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import zip_longest

from gmcp.common.wording import exact_number, listed, number, shortened
from gmcp.figure import notation as n
from gmcp.figure.contents import Moment
from gmcp.figure.diagram import Arrow, Box, Diagram, Rows
from gmcp.figure.text import INK, MUTED, NAME_SIZE, SMALL_SIZE, Lines, Phrase, Styled, line, wrapped
from gmcp.model.adaptive import BEST, Inequality, InterimDecision, Path
from gmcp.model.conditions import Condition
from gmcp.model.futility import POWER
from gmcp.model.strategy import Strategy

# No hypothesis has a space in its name.
_DIAMOND = "interim decision"
_RELATIONS = {"<": "<", "<=": "≤", ">": ">", ">=": "≥"}
_STOP = (Styled("Stop", True),)
_LABEL_WIDTH = 100
# From more hypotheses than this, arrows into the diamond would tangle with the graph.
_MOST_FEEDING = 2


def with_decision(diagram: Diagram, strategy: Strategy, moment: Moment) -> Diagram:
    for decision in strategy.decisions:
        paths = _DrawnPaths(strategy, decision, moment)
        diagram = replace(diagram, description=f"{diagram.description} {paths.description()}")
        diagram = paths.above(diagram) if strategy.design.tests_one else paths.below(diagram)
    return diagram


class _DrawnPaths:
    def __init__(self, strategy: Strategy, decision: InterimDecision, moment: Moment) -> None:
        self._strategy, self._decision, self._moment = strategy, decision, moment
        self._analysis = strategy.analyses[decision.analysis]
        later = "" if decision is strategy.decision else f" at {self._analysis}"
        self._key = _DIAMOND + later
        self._paths = {f"path {k}{later}": path for k, path in enumerate(decision.paths, 1)}

    def description(self) -> str:
        names = listed((path.name for path in self._decision.paths), "or")
        return f"The decision at {self._analysis} is: {names}."

    def above(self, diagram: Diagram) -> Diagram:
        """A path leads to the hypothesis that it picks. One that stops, or that starts several
        hypotheses of a graph, leads to a box of its own."""
        going, arrows, own = self._moment.continuing, list[Arrow](), {}
        for key, path in self._paths.items():
            first = [box.key for box in diagram.boxes if box.weight and box.key in path.continues]
            label = self._label(path)
            if path.selects_best:
                first, label = [box.key for box in diagram.boxes], (n.remark_line("if best"),)
            elif len(first) != 1:
                own[key], took = self._outcome(key, path, ()), self._took(path)
                arrows += [self._branch(key, label, took)]
                arrows += [replace(self._branch(name, (), took), source=key) for name in first]
                continue
            arrows += [self._branch(name, label, going is None or name in going) for name in first]
        boxes = self._diamond(), *(replace(box, weight=0) for box in diagram.boxes), *own.values()
        drawn = replace(diagram, boxes=boxes, arrows=(*arrows, *diagram.arrows))
        if diagram.rows:
            stops = [key for key in own if not self._paths[key].continues]
            # The others fill any gaps in the first row, and the rest get a row above it.
            others = (key for key in own if key not in stops)
            top = (*[key or next(others, None) for key in diagram.rows[0]], *stops)
            rows = (self._key,), tuple(others), top, *diagram.rows[1:]
            return replace(drawn, rows=tuple(filter(None, rows)))
        return replace(drawn, rows=self._rows(drawn)) if self._strategy.design.branches else drawn

    def _rows(self, diagram: Diagram) -> Rows:
        """The branches side by side, in the order in which their conditions are read."""
        tiers, blocks = diagram.tiers, []
        for key, path in self._paths.items():
            keys = [box.key for box in diagram.boxes if box.key in (key, *path.continues)]
            block = [[one for one in keys if tiers[one] == t] for t in range(1, len(tiers))]
            # Each row of a branch is as long as its longest.
            blocks.append(zip(*zip_longest(*block), strict=True))
        rows = (sum(parts, ()) for parts in zip(*blocks, strict=True))
        return (self._key,), *filter(any, rows)

    def below(self, diagram: Diagram) -> Diagram:
        """Under the graph, since a path can keep any number of its hypotheses."""
        boxes, arrows = [], []
        for key, path in self._paths.items():
            boxes.append(self._outcome(key, path, self._terms(path)))
            arrows.append(self._branch(key, self._name(path), self._took(path)))
        feeding = [*diagram.boxes] if len(diagram.boxes) <= _MOST_FEEDING else []
        if diagram.footer:  # a later decision follows every path that goes on
            feeding += (b for b in diagram.boxes if b.key in diagram.footer[-1] and b.name != _STOP)
        arrows += (Arrow(box.key, self._key, (), "branch") for box in feeding)
        return replace(
            diagram,
            boxes=(*diagram.boxes, self._diamond(), *boxes),
            arrows=(*diagram.arrows, *arrows),
            footer=(*diagram.footer, (self._key,), tuple(self._paths)),
        )

    def _took(self, path: Path) -> bool:
        """Or might yet take."""
        return self._moment.paths.get(self._decision.analysis, path.name) == path.name

    def _diamond(self) -> Box:
        verb = Styled("Select" if self._decision.selects_best else "Decide", bold=True)
        lines = line(verb, size=NAME_SIZE), line(f"at {self._analysis}", size=SMALL_SIZE)
        return Box(self._key, ("the decision",), lines, "decision", weight=1)

    def _branch(self, target: str, label: Lines, is_open: bool) -> Arrow:
        shown = label if is_open else tuple(replace(one, colour=MUTED) for one in label)
        return Arrow(self._key, target, shown, "branch" if is_open else "not taken")

    def _outcome(self, key: str, path: Path, terms: Lines) -> Box:
        strategy, named = self._strategy, path.among or path.continues
        is_all = len(path.continues) == len(strategy.hypotheses)
        names = n.joined((n.name_phrase(name, bold=True) for name in named), ", ")
        heading: Phrase = ("Go on with ", *names) if path.continues else _STOP
        if path.among:
            best = f"best {path.keeps}" if path.keeps > 1 else "best"
            heading = (f"Go on with the {best} of ", *names)
        elif is_all and (len(named) > _MOST_FEEDING or self._decision.drops):
            heading = (Styled("Go on", True),)
        took = self._took(path)
        changes = (line(*change, size=SMALL_SIZE) for change in self._changes(path))
        lines = (line(*heading, size=NAME_SIZE, colour=INK if took else MUTED), *terms, *changes)
        return Box(key, heading, lines, "outcome" if took else "dropped")

    def _changes(self, path: Path) -> Iterator[Phrase]:
        """The sizes that the path sets, and the arms that may leave it."""
        analyses, unit = self._strategy.analyses, self._strategy.lead.unit.replace("fraction", "×")
        if rule := path.resize:
            target = f"{POWER} {exact_number(rule.target)}"
            yield (f"up to {exact_number(rule.most)} {unit}, for {target}",)
        for name, look in (*(("", look) for look in path.looks), *path.own_looks):
            whose = (*n.name_phrase(name), ": ") if name else ()
            size = f"{number(look.information or 0, 6)}\u00a0{unit}"
            yield *whose, f"{size} at {analyses[look.analysis]}"
        for drop in self._decision.drops if path.continues else ():
            yield f"drop {', '.join(drop.names)} if ", *self._when(drop.when)

    def _name(self, path: Path) -> Lines:
        if not path.is_named:
            return ()
        return wrapped(line(shortened(path.name, 80)), _LABEL_WIDTH)

    def _label(self, path: Path) -> Lines:
        terms = (part for one in self._terms(path) for part in wrapped(one, _LABEL_WIDTH))
        return (*self._name(path), *terms)

    def _terms(self, path: Path) -> Lines:
        """The first path whose condition holds is the one to take."""
        first = path is self._decision.paths[0]
        if path.when:
            return (n.remark_line("if " if first else "else if ", *self._when(path.when)),)
        return () if first else (n.remark_line("otherwise"),)

    def _when(self, condition: Condition) -> Phrase:
        phrases = {str(c): _comparison(c) for c in self._decision.comparisons}
        return n.condition_phrase(condition, phrases.__getitem__)


def _comparison(comparison: Inequality) -> Phrase:
    measure, threshold = comparison.measure, exact_number(comparison.threshold).replace("-", "−")
    subject = ("the best",) if measure.subject == BEST else n.name_phrase(measure.subject)
    worse = f" worse than {exact_number(measure.hazard_ratio)}" if measure.hazard_ratio else ""
    relation = f"\u00a0{_RELATIONS[comparison.relation]}\u00a0{threshold}"
    return (f"{measure.kind} of ", *subject, worse + relation)
