"""Autocorrelation times against size, from chains that start in exact equilibrium."""

import contextlib
import os
import time
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpuages.analysis.autocorrelation import GROUPS, LagSums
from gpuages.backends.layout import Array
from gpuages.engine import MOVES
from gpuages.errors import InputError, one_of, real_number, whole_number
from gpuages.files.atomic import claim_path
from gpuages.files.results import Snapshot
from gpuages.machine import MAX_NODES
from gpuages.model.ensemble import ensemble_of
from gpuages.model.tables import DegreeFunction
from gpuages.model.weights import Model, resolve_model
from gpuages.observables import SCALARS, resolve_observables
from gpuages.runs.driver import Driver, Options, Progress
from gpuages.runs.ladder import Design, Ladder, Rung
from gpuages.runs.ledger import Ledger
from gpuages.runs.plan import Plan
from gpuages.runs.scan_dataset import ScanSettings, scan_dataset
from gpuages.streams import derived_seed, resolve_seed

if TYPE_CHECKING:
    import xarray

DEFAULT_OBSERVABLES = ("diameter", "spine", "degree_std", "leaves_per_neighbour")
MAX_SIZES = 1000
# Only for guessing the time left: how the work grows with n.
WORK_EXPONENT = {"leaf": 2.5, "branch": 1.0}


class _TimeIsUpError(Exception):
    pass


def _checked_limits(precision: float, time_limit: float | None) -> dict[str, Any]:
    return {
        "precision": real_number("precision", precision, 1e-4, 0.5),
        "time_limit": None if time_limit is None else real_number("time_limit", time_limit, 0),
    }


class Scan:
    def __init__(self, model: Model, settings: ScanSettings) -> None:
        self.model, self.settings = model, settings
        self.ladders = {
            n: Ladder(settings.move, settings.precision, settings.chains) for n in settings.sizes
        }
        self.round: Ledger | None = None
        self.devices: set[str] = set()
        self._earlier_seconds, self._started = 0.0, time.monotonic()

    @property
    def seconds(self) -> float:
        return self._earlier_seconds + time.monotonic() - self._started

    def snapshot(self, finished: bool = False) -> Snapshot:
        names, arrays = self.model.record()
        notes: dict[str, Any] = {"model": names, "settings": self.settings._asdict(), "rungs": []}
        notes |= {"devices": sorted(self.devices), "seconds": self.seconds}
        for n, ladder in self.ladders.items():
            for rung in ladder.rungs.values():
                arrays |= {
                    f"rung{len(notes['rungs'])}_{name}": s.table for name, s in rung.sums.items()
                }
                origins = {name: sums.origin for name, sums in rung.sums.items()}
                notes["rungs"].append([n, rung.design, rung.chains, origins])
        if self.round is not None:
            notes["round"], extra = self.round.state()
            arrays |= {f"round_{name}": array for name, array in extra.items()}
        result = scan_dataset(self.model, self.settings, self.ladders, self.devices, finished)
        return Snapshot(result.assign_attrs(seconds=self.seconds), notes, arrays)

    @classmethod
    def from_state(
        cls,
        notes: dict[str, Any],
        arrays: dict[str, Array],
        precision: float | None,
        time_limit: float | None,
    ) -> "Scan":
        """A new precision with no new time limit lifts the old limit."""
        stored = notes["settings"]
        if precision is not None or time_limit is not None:
            stored |= _checked_limits(
                stored["precision"] if precision is None else precision, time_limit
            )
        settings = ScanSettings(
            **stored | {key: tuple(stored[key]) for key in ("sizes", "observe")}
        )
        scan = cls(Model.from_record(notes["model"], arrays), settings)
        scan.devices, scan._earlier_seconds = set(notes["devices"]), notes["seconds"]
        for number, (n, design, chains, origins) in enumerate(notes["rungs"]):
            sums = {
                name: LagSums(arrays[f"rung{number}_{name}"], origin)
                for name, origin in origins.items()
            }
            scan.ladders[n].rungs[Design(*design)] = Rung(Design(*design), chains, sums)
        if "round" in notes:
            extra = {
                k.removeprefix("round_"): v for k, v in arrays.items() if k.startswith("round_")
            }
            scan.round = Ledger.from_state(notes["round"], extra)
        return scan

    def _next_round(self) -> Ledger | None:
        settings = self.settings
        for n, ladder in self.ladders.items():
            if wish := ladder.next_round(settings.observe):
                design, chains = wish
                # Each size has its own seed, so its tau does not depend on the other sizes.
                seed, sweeps = (
                    derived_seed(settings.seed, f"scan {n}"),
                    design.sweeps - design.interval,
                )
                plan = Plan(
                    self.model,
                    n,
                    chains,
                    "equilibrium",
                    settings.move,
                    sweeps,
                    settings.observe,
                    seed,
                    every=design.interval,
                    first_tree=ladder.chains,
                )
                return Ledger(plan)
        return None

    def _expected_updates(self) -> float:
        total, last = 0.0, (1, 0.0)
        for n, ladder in self.ladders.items():
            own = n * ladder.expected_sweeps(self.settings.observe)
            if ladder.next_round(self.settings.observe):
                own = max(own, last[1] * (n / last[0]) ** WORK_EXPONENT[self.settings.move])
            total, last = total + own, (n, own)
        return total

    def _play_round(self, ledger: Ledger, driver: Driver) -> None:
        plan, limit = ledger.plan, self.settings.time_limit
        before = sum(n * ladder.sweeps for n, ladder in self.ladders.items())
        expected = max(self._expected_updates(), before + plan.n * plan.trees * (plan.sweeps + 1))
        text = f"n = {plan.n:,}: {plan.trees:,} chains of {plan.sweeps + plan.every:,} sweeps"

        def tick() -> None:
            if limit is not None and self.seconds >= limit:
                raise _TimeIsUpError
            done = (before + plan.n * ledger.sweeps_done) / expected
            driver.report(max(done, self.seconds / limit) if limit else done, text)

        driver.complete(ledger, tick)
        with driver.shielded():
            design = Design(plan.every, ledger.times.size)
            rung = self.ladders[plan.n].rungs.setdefault(design, Rung(design))
            rung.add({name: ledger.arrays[name] for name in plan.observe})
            self.devices |= ledger.devices
            self.round = None

    def carry_out(self, path: Path | None, options: Options) -> "xarray.Dataset":
        driver = Driver(options, path, self.snapshot)
        with driver.opened():
            driver.save()
            with contextlib.suppress(_TimeIsUpError):
                while ledger := self.round or self._next_round():
                    self.round = ledger
                    self._play_round(ledger, driver)
            driver.report(1.0, "done")
            final = self.snapshot(finished=True)
            driver.save(final)
        return final.result


def scan(
    *,
    sizes: Iterable[int],
    model: str | Model | None = None,
    weights: DegreeFunction | None = None,
    degree_law: DegreeFunction | None = None,
    attachment: str | DegreeFunction | None = None,
    move: str = "leaf",
    observe: str | Iterable[str] | None = None,
    precision: float = 0.05,
    time_limit: float | None = None,
    chains: int = GROUPS,
    seed: int | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    checkpoint_seconds: float = 60.0,
    device: str = "auto",
    threads: int | None = None,
    executor: Any = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> "xarray.Dataset":
    """Find tau(n) for each observable, smallest size first, and fit the dynamic exponent.

    It stops when each error is within `precision` of tau, or after `time_limit` seconds. At least
    `chains` chains run side by side; raise that to fill a GPU or a cluster.
    """
    if isinstance(sizes, str) or not isinstance(sizes, Iterable):
        raise InputError(f"sizes is {sizes!r}, and must be a list of numbers such as [16, 32, 64].")
    chosen = tuple(sorted({whole_number("A size", n, 1, MAX_NODES) for n in sizes}))
    whole_number("The number of sizes", len(chosen), 1, MAX_SIZES)
    names = resolve_observables(DEFAULT_OBSERVABLES if observe is None else observe)
    if observe in ("all", ["all"], ("all",)):
        names = tuple(SCALARS)
    settings = ScanSettings(
        sizes=chosen,
        move=one_of("move", move, MOVES),
        observe=tuple(one_of("scalar observable", name, SCALARS) for name in names),
        chains=GROUPS * -(-whole_number("chains", chains, 1, 2**20) // GROUPS),
        seed=resolve_seed(seed),
        **_checked_limits(precision, time_limit),
    )
    frozen = resolve_model(model, weights, degree_law, attachment).frozen(chosen[-1])
    for n in chosen:
        ensemble_of(frozen, n).check(chain=True)
    path = None if out is None else claim_path(out, overwrite)
    options = Options(device, threads, executor, scheduler, checkpoint_seconds, progress)
    return Scan(frozen, settings).carry_out(path, options)
