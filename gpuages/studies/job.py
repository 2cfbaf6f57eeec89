"""A study under way: its runs one after another, with one file for all."""

import warnings
from typing import TYPE_CHECKING, Any

from gpuages.core.errors import GpuagesWarning
from gpuages.core.execution import Execution
from gpuages.engine.driver import driving
from gpuages.engine.ledger import Ledger
from gpuages.files.output import OutputFile
from gpuages.files.results import Snapshot, write_snapshot
from gpuages.runs.dataset import run_dataset
from gpuages.runs.extension import RunTotals, extended
from gpuages.runs.job import WARNINGS, finished_result, try_own_observables
from gpuages.runs.record import ledger_from, ledger_record, under_prefix, with_prefix
from gpuages.studies.dataset import study_dataset, study_point

if TYPE_CHECKING:
    import xarray


def _give_warnings(study: "xarray.Dataset") -> None:
    for key in (key for key in WARNINGS if key in study):
        for model, row in zip(study["model"].values, study[key].values, strict=True):
            if sizes := [f"{n:,}" for n in study["n"].values[row != ""]]:
                text = f"{model}, n = {'; '.join(sizes)}. At the last: {row[row != ''][-1]}"
                warnings.warn(text, GpuagesWarning, stacklevel=4)


class Study:
    def __init__(
        self, models: list[str], sizes: list[int], seed: int, ledgers: list[Ledger]
    ) -> None:
        """The ledgers go by model, then by size."""
        self.models, self.sizes, self.seed, self.ledgers = models, sizes, seed, ledgers
        self.points = [(model, n) for model in models for n in sizes]
        self.results: dict[int, xarray.Dataset] = {}
        self.earlier: Snapshot | None = None

    def snapshot(self) -> Snapshot:
        runs = [
            self.results[i] if i in self.results else run_dataset(ledger, finished=False)
            for i, ledger in enumerate(self.ledgers)
        ]
        notes: dict[str, Any] = {"runs": [], "finished": list(self.results)}
        arrays: dict[str, Any] = {}
        for i, ledger in enumerate(self.ledgers):
            own_notes, own = ledger_record(ledger)
            notes["runs"].append(own_notes)
            arrays |= with_prefix(f"run{i}_", {k: v for k, v in own.items() if k not in runs[i]})
        result = study_dataset(runs, self.models, self.sizes, self.seed)
        return Snapshot(result, notes, arrays, self.earlier)

    @classmethod
    def from_snapshot(cls, stored: Snapshot) -> "Study":
        result = stored.result
        models, sizes = result["model"].values.tolist(), result["n"].values.tolist()
        study = cls(models, sizes, int(result.attrs["seed"]), [])
        for i, (point, notes) in enumerate(zip(study.points, stored.notes["runs"], strict=True)):
            run = study_point(result, *point)
            arrays = {str(name): run[name].values for name in run.data_vars}
            arrays |= under_prefix(f"run{i}_", stored.arrays)
            study.ledgers.append(ledger_from(notes, arrays, stored.functions))
            if i in stored.notes["finished"]:
                study.results[i] = run.assign_attrs(status="finished", fraction_done=1.0)
        return study

    def carry_out(self, output: OutputFile | None, execution: Execution) -> "xarray.Dataset":
        work = [ledger.plan.population.size for ledger in self.ledgers]

        def tick() -> None:
            done = sum(w * each.fraction_done for w, each in zip(work, self.ledgers, strict=True))
            execution.report(done / sum(work), text)

        with driving(execution, output, self.snapshot) as driver:
            # Each run's own warnings say which one is frozen.
            driver.found_frozen = True
            for i, (model, n) in enumerate(self.points):
                text = f"{model}, n = {n:,}, seed {self.seed}"
                if i not in self.results:
                    driver.complete(self.ledgers[i], tick)
                    self.results[i] = finished_result(self.ledgers[i], driver)
            execution.report(1.0, "done")
            final = self.snapshot()
            driver.checkpoints.write_last(final)
        _give_warnings(final.result)
        return final.result


def _has_totals(stored: Snapshot | None, asked: RunTotals) -> bool:
    facts = stored.result.attrs if stored else None
    return facts is not None and asked.match((facts["trees"], facts["sweeps"]))


def changes_study_file(stored: Snapshot, asked: RunTotals) -> bool:
    return not (
        stored.is_finished and (_has_totals(stored, asked) or _has_totals(stored.earlier, asked))
    )


def resume_study(
    stored: Snapshot, asked: RunTotals, output: OutputFile | None, execution: Execution
) -> "xarray.Dataset":
    if stored.earlier and not _has_totals(stored, asked) and _has_totals(stored.earlier, asked):
        stored = stored.earlier
    if stored.is_finished and _has_totals(stored, asked):
        if output is not None:
            write_snapshot(output, stored)
        _give_warnings(stored.result)
        return stored.result
    stored.require_same_streams()
    study = Study.from_snapshot(stored)
    study.earlier = stored._replace(earlier=None) if stored.is_finished else stored.earlier
    try_own_observables(study.ledgers[0].plan)
    if not _has_totals(stored, asked):
        study.ledgers = [extended(ledger, asked, execution) for ledger in study.ledgers]
        study.results = {}
    return study.carry_out(output, execution)
