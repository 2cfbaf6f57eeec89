"""Which run a stored one and new totals call for. No choice loses a finished result."""

import logging
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from gpuages.core.checks import whole_number
from gpuages.core.errors import InputError
from gpuages.core.execution import Execution
from gpuages.core.limits import MAX_SWEEPS, MAX_TREES
from gpuages.engine.ledger import Ledger
from gpuages.engine.plan import Plan
from gpuages.files.output import OutputFile
from gpuages.files.results import Snapshot, write_snapshot
from gpuages.runs.job import carry_out, check_plan, give_warnings, try_own_observables
from gpuages.runs.record import ledger_from, plan_from

if TYPE_CHECKING:
    import xarray

log = logging.getLogger("gpuages")


class RunTotals(NamedTuple):
    """What `resume` was asked for; None leaves a total as it is."""

    trees: int | None = None
    sweeps: int | None = None

    def match(self, totals: tuple[int, int]) -> bool:
        return all(asked in (None, total) for asked, total in zip(self, totals, strict=True))

    def reach(self, totals: tuple[int, int]) -> bool:
        pairs = zip(self, totals, strict=True)
        return all(not isinstance(asked, int | float) or asked >= total for asked, total in pairs)


def _totals(snapshot: Snapshot) -> tuple[int, int]:
    return snapshot.notes["plan"]["count"], snapshot.notes["plan"]["sweeps"]


def extended(ledger: Ledger, asked: RunTotals, execution: Execution) -> Ledger:
    plan = ledger.plan
    count = plan.count if asked.trees is None else asked.trees
    sweeps = plan.sweeps if asked.sweeps is None else asked.sweeps
    count = whole_number("trees, the new total,", count, plan.count, MAX_TREES - plan.first)
    sweeps = whole_number("sweeps, the new total,", sweeps, plan.sweeps, MAX_SWEEPS)
    if sweeps > plan.sweeps and not plan.keep_members:
        raise InputError(
            "This run did not keep its trees, so it cannot take more sweeps. Run it again with "
            f"the seed {plan.seed}, and keep the trees (--keep-trees)."
        )
    ledger = ledger.extended(count, sweeps)
    check_plan(ledger.plan, execution)
    return ledger


def _older_plan(stored: Snapshot, asked: RunTotals) -> Plan | None:
    """The latest of the runs that this one extends that has the totals asked for."""
    history = [tuple(each) for each in stored.notes["plan"].get("earlier_totals", ())]
    for position in reversed(range(len(history))):
        if asked.match(totals := history[position]):
            plan = plan_from(stored.notes, stored.arrays, stored.functions)
            earlier = tuple(history[:position])
            return replace(plan, count=totals[0], sweeps=totals[1], earlier_totals=earlier)
    return None


def _has_right_errors(snapshot: Snapshot) -> bool:
    starts = len(snapshot.arrays["given_parent"]) if snapshot.notes.get("mixed_groups") else 0
    return not 1 < starts < _totals(snapshot)[0]


def _finish(
    snapshot: Snapshot, output: OutputFile | None, execution: Execution
) -> "xarray.Dataset":
    if snapshot.is_finished and _has_right_errors(snapshot):
        if output is not None:
            write_snapshot(output, snapshot)
        give_warnings(snapshot.result)
        return snapshot.result
    if snapshot.is_finished:
        log.warning(
            "The errors in this file take copies of one start for independent. They are worked "
            "out again; --out stores the corrected result."
        )
    snapshot.require_same_streams()
    ledger = ledger_from(snapshot.notes, snapshot.arrays, snapshot.functions)
    try_own_observables(ledger.plan)
    return carry_out(ledger, output, execution, snapshot.earlier)


def changes_run_file(stored: Snapshot, asked: RunTotals) -> bool:
    """Whether the request goes on with the stored run, as opposed to asking for a past result."""
    if asked.match(_totals(stored)):
        return not stored.is_finished
    if not stored.is_finished and stored.earlier and asked.reach(_totals(stored.earlier)):
        return True
    return _older_plan(stored, asked) is None


def resume_run(
    stored: Snapshot, asked: RunTotals, output: OutputFile | None, execution: Execution
) -> "xarray.Dataset":
    earlier = stored.earlier
    if asked.match(_totals(stored)):
        return _finish(stored, output, execution)
    if earlier is not None and asked.match(_totals(earlier)):
        return _finish(earlier, output, execution)
    stored.require_same_streams()
    if (older := _older_plan(stored, asked)) is not None:
        try_own_observables(older)
        log.warning("The file keeps only the last run that was extended, so this one is run again.")
        return carry_out(Ledger(older), output, execution)
    if earlier is None or stored.is_finished:
        base, kept = stored, stored._replace(earlier=None)
    else:
        # An extension is under way. A lower total gives it up, and extends the run before it.
        base, kept = stored if asked.reach(_totals(stored)) else earlier, earlier
    ledger = ledger_from(base.notes, base.arrays, base.functions)
    return carry_out(extended(ledger, asked, execution), output, execution, kept)
