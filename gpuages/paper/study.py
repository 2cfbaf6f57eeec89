"""The runs, studies and scans behind the paper's figures. Each has its own file, and resumes."""

import json
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import gpuages
from gpuages.core.errors import GpuagesWarning, InputError
from gpuages.core.execution import Execution
from gpuages.core.streams import derived_seed
from gpuages.core.types import Dataset

Results = dict[str, Dataset]

SLOW, FAST = ("diameter", "spine"), ("degree_std", "leaves_per_neighbour")
# Start and model. Equilibrium trees are sampled exactly, where the paper aged them.
SERIES = (("equilibrium", "exponential"), ("grown", "exponential"), ("grown", "scale-free"))
MODELS = ("exponential", "free", "scale-free")
# Degree laws of finite variance, which should share one z. The last has no degree above 3.
GENERIC: dict[str, dict[str, Any]] = {
    "exponential": {"model": "exponential"},
    "free": {"model": "free"},
    "capped": {"weights": [1, 1, 1]},
}
GRAPH_MOVES = ("rewire", "trade")
ENSEMBLES = (*SERIES, ("equilibrium", "scale-free"), ("equilibrium", "free"))


class Scale(NamedTuple):
    name: str
    # The paper's largest size is 2^14, and its trajectories have a quarter of that.
    top_octave: int
    trees: int
    chains: int
    trajectory_sweeps: int
    trajectory_trees: int
    hub_sweeps: int
    hub_trees: int
    # Pairs of a largest size and the precision up to it.
    leaf_scans: tuple[tuple[int, float], ...]
    branch_precision: float
    # For the decay of the overlap, in trees of four times the largest size.
    memory_sweeps: int = 1000
    memory_trees: int = 16
    # The overlap of exponential trees is the noisiest, so they are so many times more.
    exponential_factor: int = 1

    @property
    def n(self) -> int:
        return 1 << self.top_octave

    @property
    def sizes(self) -> list[int]:
        return _powers_of_two(32, self.n)


QUICK = Scale("quick", 14, 1000, 300, 20_000, 8, 600, 10, ((256, 0.08),), 0.1)
FULL_SCANS = (256, 0.02), (1024, 0.05), (2048, 0.08), (4096, 0.12)
FULL = Scale("full", 14, 10**5, 4000, 60_000, 16, 2000, 96, FULL_SCANS, 0.05, 4096, 96, 3)


def _powers_of_two(smallest: int, largest: int) -> list[int]:
    return [1 << octave for octave in range(smallest.bit_length() - 1, largest.bit_length())]


class Job(NamedTuple):
    verb: Callable[..., Dataset]
    options: dict[str, Any]
    # Roughly, in leaf updates; only for the progress bar.
    cost: float


def _run(**options: Any) -> Job:
    per_node = 15 + options.get("sweeps", 0) * (1 if options.get("move") == "leaf" else 12)
    return Job(gpuages.run, options, options["n"] * options["trees"] * per_node)


def _study(**options: Any) -> Job:
    """Its cost is that of its runs, whose sizes add up to about twice the largest."""
    return Job(gpuages.study, options, 2 * _run(**options, n=options["sizes"][-1]).cost)


def _scan(cost: float, **options: Any) -> Job:
    return Job(gpuages.scan, options, cost)


def _memory(scale: Scale) -> dict[str, Job]:
    job = {"start": "equilibrium", "move": "leaf", "observe": "overlap", "log_steps": 10}
    decay = job | {"n": 4 * scale.n, "trees": scale.memory_trees, "sweeps": scale.memory_sweeps}
    sizes, trees = scale.sizes[:-2][-5:], 4 * scale.memory_trees
    collapse = _study(**job, models=MODELS[:2], sizes=sizes, trees=trees, sweeps=scale.n // 6)
    models = GENERIC | {"scale-free": {"model": "scale-free"}}
    decays = {f"memory-{name}": _run(**decay, **model) for name, model in models.items()}
    more = {"trees": scale.exponential_factor * scale.memory_trees, "model": "exponential"}
    decays["memory-exponential"] = _run(**decay | more)
    return decays | {"collapse": collapse}


def _scans(scale: Scale) -> dict[str, Job]:
    jobs, smallest = {}, 16
    for largest, precision in scale.leaf_scans:
        sizes, smallest = _powers_of_two(smallest, largest), 2 * largest
        cost = sum(2 * n**2.5 for n in sizes) / precision**2
        jobs[f"tau-slow-{largest}"] = _scan(cost, sizes=sizes, observe=SLOW, precision=precision)
    sizes, cost, precision = _powers_of_two(16, largest), 1e6 * largest, scale.branch_precision
    jobs["tau-fast"] = _scan(cost, sizes=sizes, observe=FAST, precision=0.12)
    jobs["tau-branch"] = _scan(cost, sizes=sizes, move="branch", observe=SLOW, precision=precision)
    graphs = {"model": "scale-free", "links": 3, "observe": "max_degree"}
    coarser = min(0.5, 2 * precision)
    # Rewiring is too slow for the largest sizes.
    own = {"rewire": [n for n in sizes[:-1] if n <= 1024], "trade": sizes}
    for move in GRAPH_MOVES:
        jobs[f"tau-{move}"] = _scan(cost, **graphs, precision=coarser, move=move, sizes=own[move])
    return jobs


def jobs_of(scale: Scale) -> dict[str, Job]:
    jobs, quarter = {}, scale.n // 4
    for start, model in ENSEMBLES:
        common: dict[str, Any] = {"start": start, "trees": scale.trees, "sweeps": 0}
        jobs[f"{start}-{model}-{scale.n}"] = _run(**common, model=model, n=scale.n, observe="all")
        if (start, model) in SERIES:
            smaller = scale.sizes[:-1]
            jobs[f"{start}-{model}"] = _study(**common, models=model, sizes=smaller, observe=SLOW)
    count = max(scale.trees, 10 * scale.chains)
    small = {"model": "free", "n": 16, "trees": count, "observe": "degrees"}
    jobs["free-16-exact"] = _run(**small, start="equilibrium")
    jobs["free-16-branch"] = _run(**small, sweeps=50)
    jobs["aged-by-branch-moves"] = _run(
        n=quarter, trees=scale.chains, sweeps=30, log_steps=8, observe="diameter"
    )
    sweeps, trees = scale.trajectory_sweeps, scale.trajectory_trees
    for move, count in (("leaf", trees), ("branch", 2)):
        length = sweeps if move == "leaf" or scale is FULL else sweeps // 4
        jobs[f"trajectory-{move}"] = _run(
            n=quarter, trees=count, move=move, sweeps=length, every=100, observe="diameter"
        )
    path = {"model": "free", "start": "path", "move": "leaf", "log_steps": 20, "observe": "spine"}
    for n in (quarter // 4, quarter):
        jobs[f"path-{n}"] = _run(**path, n=n, trees=trees, sweeps=sweeps)
    hubs = {"model": "scale-free", "observe": "pruning_steps,max_degree,mean_branch_size"}
    jobs["hubs"] = _run(**hubs, n=scale.n, trees=scale.hub_trees, sweeps=scale.hub_sweeps, every=2)
    return jobs | _scans(scale) | _memory(scale)


def _identity(mark: str) -> list[Any]:
    """The scale's name and the seed, from a folder's mark."""
    try:
        settings = json.loads(mark)
        return [settings["scale"][0], settings["seed"]]
    except (ValueError, LookupError, TypeError):
        return []


def _claim_folder(folder: Path, scale: Scale, seed: int) -> None:
    mark, settings = folder / "data" / "study.json", json.dumps({"scale": scale, "seed": seed})
    try:
        if mark.exists() and (earlier := mark.read_text()):
            if _identity(earlier) != _identity(settings):
                raise InputError(
                    f"{folder} holds a study of another scale or seed. Choose another folder."
                )
            return
        outputs = "report.html", "table.csv", "table.md", "figures"
        if any((folder / name).exists() for name in outputs):
            raise InputError(
                f"{folder} has files that the study would overwrite. Choose another folder."
            )
        mark.parent.mkdir(parents=True, exist_ok=True)
        mark.write_text(settings)
    except OSError as failure:
        raise InputError(
            f"{folder} cannot be written: {failure.strerror}. Choose another folder."
        ) from None


def gather(folder: Path, scale: Scale, seed: int, execution: Execution) -> Results:
    """Do or finish every job, and return the results by name."""
    _claim_folder(folder, scale, seed)
    jobs, results, done = jobs_of(scale), {}, 0.0
    total = sum(job.cost for job in jobs.values())
    for name, job in jobs.items():
        part = vars(execution.part(done / total, job.cost / total, name))
        path = folder / "data" / f"{name}.nc"
        with warnings.catch_warnings():
            # Several runs are there to show trees that are not yet in equilibrium.
            warnings.simplefilter("ignore", GpuagesWarning)
            if path.exists():
                results[name] = gpuages.resume(path, **part)
            else:
                # A study derives the seeds of its runs itself, from names like these.
                own_seed = seed if job.verb is gpuages.study else derived_seed(seed, name)
                results[name] = job.verb(**job.options, seed=own_seed, out=path, **part)
        done += job.cost
    return results
