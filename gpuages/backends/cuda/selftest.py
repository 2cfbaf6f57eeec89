"""Real launches, compared bit for bit with the CPU."""

from collections.abc import Callable

import numpy as np

from gpuages.backends import graph_layout, layout
from gpuages.backends.cpu.backend import CpuBackend
from gpuages.backends.cuda import catalogue
from gpuages.backends.cuda.backend import CudaBackend
from gpuages.backends.cuda.device import Device, Variant, cupy_wheels
from gpuages.backends.cuda.occupancy import Limits
from gpuages.backends.cuda.shapes import Kernel
from gpuages.backends.layout import Trees
from gpuages.backends.protocol import Backend, ChainKernels, Gains, Rooting, Schedule, Size, mapped
from gpuages.backends.trade_tables import trade_logs
from gpuages.backends.tuning import set_ups
from gpuages.core import arrays
from gpuages.core.arrays import index_type, to_host, widened
from gpuages.core.errors import DeviceError, InputError, SelfTestError
from gpuages.core.gpu_calls import one_line
from gpuages.core.types import Array, State
from gpuages.model.ensemble import ensemble_of
from gpuages.model.partition import SplitTables
from gpuages.model.weights import Model
from gpuages.recursions.language import parsed
from gpuages.recursions.translation import Program

# The seed, and the first member.
ADDRESS = 0x123456789ABCDEF, 5
# From this size on, the product of an edge's two sides can pass 32 bits.
HUGE_PRODUCT_NODES = 2**17 + 2
LARGE_SERIAL_NODES = 2**12

RECURSIONS = (
    parsed("order = max(1, max(order), second(order) + 1); x = sum(x - order) + min(order) // 2"),
    parsed("g = 1 / (degree + 0.1 - sum(g)); x = sum(x) + log(g) + max(g) ** 0.3 % 0.25"),
)

Trial = Callable[[Backend], list[Array]]


def _gain(n: int) -> Array:
    """That of scale-free trees, whose entries all need rounding."""
    degrees = np.arange(n + 1.0)
    return degrees**2 / (degrees + 3)


# The parts of a survey that take no more than a pass, by kind.
PARTS = {
    "trees": layout.ALL_PARTS,
    "graphs": graph_layout.ALL_PARTS & ~graph_layout.DISTANCE_PART & ~graph_layout.SQUARE_PART,
}


# By kind: the room for edges beside each node. Members with no such room have parents instead.
ROOM = {"trees": 0, "graphs": 4}


def _size(kind: str, n: int) -> Size:
    return Size(n, ROOM[kind] * n)


def _grown(backend: Backend, kind: str, count: int, n: int, rule: str | Array) -> State:
    return getattr(backend, kind).grow(count, _size(kind, n), rule, *ADDRESS, links=2)


def _members(backend: Backend, kind: str, count: int, n: int) -> State:
    """The same on every backend, whether or not its growth works."""
    state = _grown(CpuBackend(), kind, count, n, "uniform")
    if state.size.room:
        # In the order of their first ends, they also serve as directed graphs.
        edges = state.ends.reshape(count, -1, 2)[:, : state.edge_count[0]]
        edges[:] = np.take_along_axis(edges, edges[..., :1].argsort(axis=1, kind="stable"), axis=1)
    return mapped(backend.upload, state)


def chain_trial(move: ChainKernels, count: int, n: int) -> Trial:
    # A serial sweep of a large member takes a block seconds.
    count, sweeps = (1, 1) if move.is_serial and n > LARGE_SERIAL_NODES else (count, 2)
    # Arcs that run both ways are no simple graph, so the kernels cannot survey them.
    parts = 0 if move.is_directed else PARTS[move.kind]

    def trial(backend: Backend) -> list[Array]:
        state, start = (_members(backend, move.kind, count, n) for _ in range(2))
        logs = trade_logs(Model.named("scale-free"), 2, n) if move.is_serial else None
        # Nodes that have lost all their edges must be able to gain one.
        gains = Gains(_gain(n) + (state.size.room > 0), np.full(4 * n + 1, 0.03), logs)
        schedule = Schedule(0, sweeps, np.arange(sweeps) + 1, parts)
        return [
            *state.kernels_on(backend).sweep(state, move, gains, *ADDRESS, schedule, start),
            *state,
        ]

    return trial


def measuring_trial(kind: str, count: int, n: int, method: str, *arguments: int) -> Trial:
    def trial(backend: Backend) -> list[Array]:
        state = _members(backend, kind, count, n)
        return [getattr(state.kernels_on(backend), method)(state, *arguments)]

    return trial


def distances_trial(count: int, n: int, joined: int) -> Trial:
    """Of graphs in which only so many nodes have edges, since distances cost n times the edges."""

    def trial(backend: Backend) -> list[Array]:
        ends, edge_count, degree = _members(CpuBackend(), "graphs", count, joined)
        ends, degree = ends.astype(index_type(n)), widened(degree, n).astype(index_type(n))
        graphs = mapped(backend.upload, graph_layout.GraphArrays(ends, edge_count, degree))
        return [backend.graphs.histogram(graphs, layout.DISTANCES, n)]

    return trial


def huge_product_trial(backend: Backend) -> list[Array]:
    """The survey of two equal stars whose centres are joined."""
    n = HUGE_PRODUCT_NODES
    parent, degree = np.arange(n) % 2, np.ones(n)
    parent[:2], degree[:2] = 0, n // 2
    trees = Trees(*(backend.upload(row.astype(index_type(n))[None]) for row in (parent, degree)))
    return [backend.trees.survey(trees, layout.ALL_PARTS)]


def _tables(model: str, n: int) -> list[SplitTables | None]:
    """With its thresholds, the sampler would hardly ever take its sums in a trial."""
    from gpuages.backends.cpu.trees.thresholds import without_thresholds

    tables = ensemble_of(Model.named(model), n).split_tables
    return [None] if tables is None else [tables, without_thresholds(tables, n)]


def small_trees_trial(backend: Backend) -> list[Array]:
    """Of more trees than a block has threads."""
    count, n, kernels, found = 35, layout.SMALL_NODES - 1, backend.trees, []
    for trees in (
        *(_grown(backend, "trees", count, n, rule) for rule in ("uniform", "preferential")),
        *(kernels.sample(count, n, each, *ADDRESS) for each in (None, *_tables("exponential", n))),
    ):
        found += [*trees, kernels.survey(trees, layout.SHAPE_PART), kernels.digest(trees)]
    return found


def recursion_trial(program: Program, count: int, n: int) -> Trial:
    """A user's recursion may have a fault on these trees, which both backends then have to meet."""

    def trial(backend: Backend) -> list[Array]:
        trees, roots = _members(backend, "trees", count, n), np.arange(count, dtype=np.uint32) % n
        try:
            return [backend.trees.rooted(Rooting(roots, program=program)).survey(trees, 0)]
        except DeviceError:
            raise
        except InputError as fault:
            return [np.array(str(fault))]

    return trial


def reduction_trial(backend: Backend) -> list[Array]:
    """Of more rows than a block has threads, many of them equal."""
    random = np.random.RandomState(0)
    surveys = backend.upload(random.randint(3, size=(150, 2, 4), dtype=np.int64) << 31)
    digests = backend.upload(random.randint(2**64, size=300, dtype=np.uint64))
    return [
        backend.distinct_rows(surveys, (1, 3)),
        backend.distinct_rows(surveys, (0,), np.arange(150) % 7),
        np.array([backend.checksum(digests, 2**40)], np.uint64),
    ]


def trials(count: int, n: int, moves: dict[str, ChainKernels]) -> dict[str, Trial]:
    """A task for every kernel, by name. Several members show whether blocks disturb each other."""

    def growth(kind: str, rule: str | Array) -> Trial:
        return lambda backend: list(_grown(backend, kind, count, n, rule))

    def sampling(model: str) -> Trial:
        def trial(backend: Backend) -> list[Array]:
            made = (backend.trees.sample(count, n, each, *ADDRESS) for each in _tables(model, n))
            return [array for trees in made for array in trees]

        return trial

    def counting(kind: int) -> Trial:
        return measuring_trial("trees", count, n, "histogram", kind, n + 1)

    return {
        "uniform growth": growth("trees", "uniform"),
        "preferential growth": growth("trees", "preferential"),
        "growth by a rule": growth("trees", _gain(n)),
        "free trees": sampling("free"),
        "weighted trees": sampling("exponential"),
        **{f"{name} sweeps": chain_trial(move, count, n) for name, move in moves.items()},
        "survey": measuring_trial("trees", count, n, "survey", layout.ALL_PARTS),
        "degrees": counting(layout.DEGREES),
        "branch sizes": counting(layout.BRANCH_SIZES),
        "crown": counting(layout.CROWN),
        "distances": counting(layout.DISTANCES),
        "digest": measuring_trial("trees", count, n, "digest"),
        "centres": measuring_trial("trees", count, n, "centres"),
        "rooted trees": sampling("offspring:geometric"),
        "recursions": recursion_trial(RECURSIONS, count, n),
        "recursions on small trees": recursion_trial(RECURSIONS, 35, 9),
        "small trees": small_trees_trial,
        "reduction": reduction_trial,
        "graph growth": growth("graphs", "preferential"),
        "graph growth by a rule": growth("graphs", _gain(n)),
        "graph survey": measuring_trial("graphs", count, n, "survey", PARTS["graphs"]),
        "graph distances": distances_trial(count, min(n, 600), min(n, 600)),
        "graph digest": measuring_trial("graphs", count, n, "digest"),
    }


def agrees(trial: Trial, backend: Backend) -> bool:
    found = [to_host(array) for array in trial(backend)]
    return all(map(np.array_equal, found, trial(CpuBackend())))


# By file, the trial that runs its kernels.
TRIAL_OF = {
    catalogue.GROW.file: "preferential growth",
    catalogue.GROW_BY_RULE.file: "growth by a rule",
    catalogue.SPLIT_GROUPS.file: "weighted trees",
    catalogue.ASSEMBLE.file: "weighted trees",
    catalogue.SURVEY.file: "survey",
    catalogue.HISTOGRAM.file: "distances",
    catalogue.DIGEST.file: "digest",
    catalogue.GROW_SMALL.file: "small trees",
    catalogue.COUNT_ROWS.file: "reduction",
    catalogue.GROW_GRAPHS.file: "graph growth",
    catalogue.GROW_GRAPHS_BY_RULE.file: "graph growth by a rule",
    catalogue.SURVEY_GRAPHS.file: "graph survey",
    catalogue.COUNT_TRIANGLES.file: "graph survey",
}


def trial_nodes(kernel: Kernel, variant: Variant, limits: Limits) -> int:
    """Enough for two batches of the block, unless such a graph is too large for shared memory."""
    n = 2 * variant.threads + 3
    if variant.wide:
        n = max(n, arrays.NARROW_NODES + 1)
    while not kernel.shape(
        _size("graphs", n), variant.threads, variant.shared_tier, limits
    ).resident:
        n = 3 * n // 4
    return n


class VariantCheck:
    """Runs each variant of a kernel once on members just large enough for it, beside the CPU."""

    def __init__(self, device: Device) -> None:
        self.device, self.passed = device, set[Variant]()

    def __call__(self, kernel: Kernel, variant: Variant) -> None:
        if variant in self.passed:
            return
        n = trial_nodes(kernel, variant, self.device.limits)
        if kernel.move is not None:
            trial = chain_trial(kernel.move, 2, n)
        elif kernel.name == "recurse_small":
            trial = recursion_trial(kernel.program, 35, layout.SMALL_NODES // 8)
        elif kernel.program:
            trial = recursion_trial(kernel.program, 2, n)
        elif kernel is catalogue.FIND_CENTRES:
            trial = measuring_trial("trees", 2, n, "centres")
        elif kernel is catalogue.COUNT_DISTANCES:
            trial = distances_trial(2, n if variant.wide else 70, 70)
        else:
            trial = trials(2, n, {})[TRIAL_OF[kernel.file]]
        backend = CudaBackend(self.device)
        backend.launcher.pinned = variant
        with set_ups.one():
            require_agreement(trial, backend)
        self.passed.add(variant)


def require_agreement(trial: Trial, backend: Backend) -> None:
    try:
        same = agrees(trial, backend)
    except DeviceError:
        raise
    except Exception as failure:
        fix = "`gpuages doctor` shows more"
        if len(wheels := cupy_wheels()) > 1:
            fix = f"{' and '.join(wheels)} are installed at once: uninstall them, then install one"
        raise SelfTestError(
            f"A test launch on the GPU failed ({one_line(failure)}). {fix}."
        ) from failure
    if not same:
        raise SelfTestError(
            "A test launch on the GPU differs from the CPU. Use the CPU, and report what "
            "`gpuages doctor` prints."
        )
