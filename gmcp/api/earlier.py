"""The saved result of the last analysis, and how a run carries on from it."""

import io
import json
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from gmcp.api.added_looks import look_named, with_looks
from gmcp.api.load import require_strategy
from gmcp.common.encoding import decode
from gmcp.common.errors import GmcpError, ResultsError
from gmcp.common.files import digest_of, read_bytes
from gmcp.common.version import RESULT_FORMAT
from gmcp.common.wording import listed
from gmcp.engine import past as record
from gmcp.engine.amendments import Amendment, Refusal
from gmcp.engine.run import run
from gmcp.language.compile.strategy import compile_strategy
from gmcp.language.faults import Faults
from gmcp.language.write.edits import line_of
from gmcp.model.changes import changes_between
from gmcp.model.observations import Observations
from gmcp.model.strategy import Strategy
from gmcp.results.changes import worded
from gmcp.results.history import Link, Record, restored
from gmcp.results.remarks import ReaderRemark
from gmcp.results.run import Result

_MOST_BYTES = 200_000_000
_PREVIOUS = "Give the file that it was run with, by --previous (previous= in Python)."
_UNCHECKED = (
    "followed a result that does not hold its strategy's text. Its alpha, graph, boundaries and "
    "decisions were found again under this strategy. Nothing else, such as a margin or a stop "
    "rule, could be compared, and the changes cannot be listed."
)


class Earlier:
    """A saved result, with the strategy that was then in force."""

    def __init__(self, after: Any, strategy: Strategy, previous: Strategy | None) -> None:
        self.name, self._strategy = "the earlier result", strategy
        if previous is not None:
            require_strategy(previous)
        try:
            if isinstance(after, str | os.PathLike):
                self.name, content = str(after), read_bytes(after, _MOST_BYTES)
            elif isinstance(after, io.BytesIO):
                self.name, content = getattr(after, "name", self.name), after.getvalue()
            else:
                content = json.dumps(
                    after.to_dict() if isinstance(after, Result) else after
                ).encode()
            self._digest = digest_of(content)
            self._saved = saved = json.loads(decode(content, self.name)[0])
            if saved["format"] != RESULT_FORMAT:
                raise GmcpError(f"{self.name} is from a later version of gmcp. Use that version.")
            record.unrepeated(saved, saved, "level", "graph")
            self.held, self._rejected = tuple(saved["analyses"]), record.rejections(saved)
            self._record = restored(Record, saved["record"]) if "record" in saved else None
            own = Link(saved["gmcp"], saved["fingerprint"], self.held, tuple(saved["rejected"]))
        except (
            ValueError,
            LookupError,
            TypeError,
            AttributeError,
            ArithmeticError,
            RecursionError,
        ):
            raise GmcpError(
                f"{self.name} is not a whole result of `gmcp run --json`. Give the file to which "
                "the last analysis was saved."
            ) from None
        self.links = self._record.history if self._record else (own,)
        self.added = [k for link in self.links for k in link.added if k.analysis in self.held]
        known = [previous or strategy]
        if self._record and not previous and own.fingerprint != strategy.fingerprint:
            known = [compile_strategy(self._record.source, f"the strategy in {self.name}")]
        self._signed = next((s for s in known if s.fingerprint == own.fingerprint), None)
        if not self._signed and (previous or self._record):
            raise GmcpError(
                f"{known[0].file} has the fingerprint {known[0].fingerprint}, but {self.name} was "
                f"run with {own.fingerprint}. Check that the files belong together."
            )
        self._old = with_looks(self._signed or strategy, self.added)
        self._count = max(
            (k for k, at in enumerate(self._old.analyses, 1) if at in self.held), default=0
        )

    def check(self, new: Strategy) -> None:
        """Before any table is read, which would be blamed for a look that the strategy lacks."""
        names, saved = set(self._saved["hypotheses"]), self._saved
        if self._signed and names.isdisjoint(new.hypotheses):
            raise GmcpError(f"{self.name} has none of these hypotheses. Is it of another trial?")
        ours = float(new.alpha), new.sides, set(new.hypotheses), new.analyses[: len(self.held)]
        is_plain = not (
            new.local_tests or new.families or new.design.interim or new.design.has_one_level
        )
        is_plain = is_plain and not any(n.futility and n.futility.binding for n in new.nodes)
        if not self._signed and (
            ours != (saved["alpha"], saved["sides"], names, self.held) or not is_plain
        ):
            raise self._unknown()
        if self._signed:
            self._refuse(Amendment(self._old, new, {}, self._count).lost_looks(), new)

    def carried_on(
        self, new: Strategy, results: Observations, corrections: Mapping[str, str], link: Link
    ) -> tuple[Observations, Link]:
        """Today's results joined to those that are held, and what the history must say of that."""
        old, saved = self._old, self._saved
        given = {key: seen for key, seen in results.items() if key[1] in self.held}
        recorded = self._recorded(given)
        reasons = {
            look_named(key, "--correct"): str(why).strip() for key, why in corrections.items()
        }
        for (name, at), reason in reasons.items():
            if at not in self.held or not reason:
                raise GmcpError(
                    f"--correct {name}@{at}: give a reason, for a result of {listed(self.held)}."
                )
        past, completed, corrected, events = record.reconciled(recorded, given, reasons)
        amendment = Amendment(old, new, past, self._count)
        self._refuse(amendment.refusals(self._rejected), new)
        if completed and record.is_upset(saved, saved := run(old, past).to_dict()):
            raise ResultsError(
                f"What is now added for {listed(map(' at '.join, completed))} changes a boundary "
                f"or a decision of {self.name}. {record.how_to_correct(completed[0])}"
            )
        if amendment.changes:
            again = run(new, amendment.kept(past)).to_dict()
            # A closed test tells its steps by intersections, which any new hypothesis enters.
            told = {**saved, "steps": []} if old.local_tests or new.local_tests else saved
            if moved := record.unrepeated(told, again, "level", "transfers"):
                reason = f"it would change {moved}, and what is held stays as it was"
                self._refuse([Refusal(amendment.culprit, reason)], new)
        self._completed = {key: recorded.get(key) for key in completed}
        changes = changes_between(self._signed, self._strategy) if self._signed else []
        amended = tuple(worded(c, self._signed or old, self._strategy) for c in changes)
        events += [] if self._signed else [_UNCHECKED]
        digests = ((PurePath(self.name).name, self._digest),)
        results = {**past, **corrected, **{k: o for k, o in results.items() if k not in given}}
        if amendment.changes or corrected:
            results = amendment.kept(results)
        return results, replace(link, changes=amended, events=tuple(events), digests=digests)

    def remarked(self, result: Result, link: Link) -> tuple[Result, Link]:
        """With what this run changes in the analyses that were held."""
        now = {h: d.rejected_at for h, d in result.decisions.items() if d.rejected_at in self.held}
        moved = [
            f"changed a decision: {name} is now {_fate(now.get(name))}, and was "
            f"{_fate(self._rejected.get(name))}."
            for name in {**self._rejected, **now}
            if now.get(name) != self._rejected.get(name)
        ]
        completed = [
            " at ".join(k) for k, o in self._completed.items() if o != result.observations[k]
        ]
        events = [f"added what was lacking for {listed(completed)}."] if completed else []
        doubts = [f"This run {event}" for event in moved]
        had = {at for (_, at), o in result.observations.items() if o.has_result}
        fresh = [at for at in result.analyses if at in had and at not in self.held]
        if fresh[1:] and result.strategy.fingerprint != self._saved["fingerprint"]:
            doubts.append(
                f"The amendment is applied to {listed(fresh)} alike. If {fresh[0]} was held before "
                "it, give the result of that analysis to --after."
            )
        doubts += [] if self._signed else [f"This run {_UNCHECKED} {_PREVIOUS}"]
        result = replace(result, cautions=(*map(ReaderRemark, doubts), *result.cautions))
        return result, replace(link, events=(*events, *link.events, *moved))

    def _recorded(self, given: Observations) -> Observations:
        """The results that were held, once they are seen to give the saved decisions again."""
        recorded: Observations | None
        if self._record:
            every = (
                (look_named(key, self.name), o) for key, o in self._record.observations.items()
            )
            recorded = {k: replace(o, place=self.name) for k, o in every if k[1] in self.held}
        else:
            recorded = record.released_results(self._saved, self._old, given)
        if not self._signed:
            if (recorded := record.with_released_times(self._saved, self._old, recorded)) is None:
                raise self._unknown()
        elif moved := record.unrepeated(self._saved, run(self._old, recorded).to_dict(), "level"):
            remedy = "Check that the file is as it was saved."
            if not self._record:
                remedy += (
                    " If it is, run that analysis again with this version, on the strategy then in "
                    "force. Compare the decisions, and give the new result to --after."
                )
            raise GmcpError(f"{self.name}: its results do not give {moved} again. {remedy}")
        return recorded

    def _unknown(self) -> GmcpError:
        return GmcpError(
            f"{self.name} was run with another strategy, {self._saved['fingerprint']}, and does "
            "not hold its text. Its figures do not show that this one carries on from it. "
            + _PREVIOUS
        )

    def _refuse(self, refusals: list[Refusal], new: Strategy) -> None:
        text = self._strategy.source
        if refusals and self._strategy.fingerprint == self._saved["fingerprint"]:
            change, reason, _ = refusals[0]
            raise GmcpError(f"A look for {change.node} cannot be added: {reason}.")
        faults = Faults(text, self._strategy.file)
        for change, reason, remedy in refusals:
            topic, ends, told = change.topic, change.part.split(), worded(change, self._old, new)
            span = line_of(text, topic, ends[0] if topic == "transitions" else change.node)
            if topic == "transitions":
                if change.new:
                    own = [new.outline.node(end).name for end in ends]
                    edges = self._strategy.outline.transitions
                    span = next(e.span for e in edges if [e.source, e.target] == own)
                elif ends[0] in new.hypotheses:
                    span = line_of(text, "nodes", ends[0])
            what = told.heading[0].lower() + told.heading[1:]
            message = f"the {what} cannot be amended after {self.held[-1]}: {reason}"
            faults.error("amendment", span, message, f"It was: {told.old}. {remedy}")
        faults.raise_errors()


def _fate(analysis: str | None) -> str:
    return f"rejected at {analysis}" if analysis else "not rejected at the analyses held"
