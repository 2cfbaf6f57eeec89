"""Real launches, compared bit for bit with the CPU."""

from collections.abc import Callable

import numpy as np

from gpuages.backends import graph_layout, layout
from gpuages.backends.cpu.backend import CpuBackend
from gpuages.backends.cuda.device import cupy_wheels
from gpuages.backends.graph_layout import Gains, GraphArrays
from gpuages.backends.layout import Schedule, Trees
from gpuages.backends.protocol import Backend, ChainKernels, copied_to
from gpuages.core.arrays import index_type, to_host
from gpuages.core.errors import DeviceError
from gpuages.core.gpu_calls import one_line
from gpuages.core.types import Array
from gpuages.model.ensemble import ensemble_of
from gpuages.model.weights import Model

ADDRESS = SEED, FIRST_TREE = 0x123456789ABCDEF, 5
# From this size on, the product of an edge's two sides can pass 32 bits.
HUGE_PRODUCT_NODES = 2**17 + 2

Trial = Callable[[Backend], list[Array]]


def _gain(n: int) -> Array:
    """That of scale-free trees, whose entries all need rounding."""
    degrees = np.arange(n + 1.0)
    return degrees**2 / (degrees + 3)


def _grown(backend: Backend, count: int, n: int) -> Trees:
    return backend.grow(count, n, "uniform", *ADDRESS)


def _grown_graphs(backend: Backend, count: int, n: int, rule: str | Array) -> GraphArrays:
    return backend.graphs.grow(count, n, 2, 4 * n, rule, *ADDRESS)[0]


def _graph_chain_trial(kernels: ChainKernels, count: int, n: int) -> Trial:
    def trial(backend: Backend) -> list[Array]:
        graphs = _grown_graphs(backend, count, n, "preferential")
        start, gains = copied_to(backend, graphs), Gains(1 + _gain(n), np.full(4 * n + 1, 0.03))
        accepted = backend.graphs.sweep(graphs, kernels, gains, *ADDRESS, range(2))
        parts = graph_layout.ALL_PARTS & ~graph_layout.DISTANCE_PART
        return [accepted, backend.graphs.survey(graphs, parts, start), *graphs]

    return trial


def graph_trials(count: int, n: int) -> dict[str, Trial]:
    """The kernels for graphs that a chain's trial leaves out."""
    return {
        "graph growth by a rule": lambda b: list(_grown_graphs(b, count, n, _gain(n))),
        "graph distances": lambda b: [b.graphs.distances(_grown_graphs(b, count, n, "uniform"))],
        "graph digest": lambda b: [b.graphs.digest(_grown_graphs(b, count, n, "uniform"))],
    }


def chain_trial(kernels: ChainKernels, count: int, n: int) -> Trial:
    if kernels.is_for_graphs:
        return _graph_chain_trial(kernels, count, n)

    def trial(backend: Backend) -> list[Array]:
        trees, schedule = (
            _grown(backend, count, n),
            Schedule(0, 2, np.array([1, 2]), layout.ALL_PARTS),
        )
        start = copied_to(backend, trees)
        return [*backend.sweep(trees, kernels, _gain(n), *ADDRESS, schedule, start), *trees]

    return trial


def survey_trial(count: int, n: int) -> Trial:
    return lambda backend: [backend.survey(_grown(backend, count, n), layout.ALL_PARTS)]


def huge_product_trial(backend: Backend) -> list[Array]:
    """The survey of two equal stars whose centres are joined."""
    n = HUGE_PRODUCT_NODES
    parent, degree = np.arange(n) % 2, np.ones(n)
    parent[:2], degree[:2] = 0, n // 2
    trees = Trees(*(backend.upload(row.astype(index_type(n))[None]) for row in (parent, degree)))
    return [backend.survey(trees, layout.ALL_PARTS)]


def trials(count: int, n: int, moves: dict[str, ChainKernels]) -> dict[str, Trial]:
    """A job for every kernel, by name. Several trees show whether blocks disturb each other."""
    tables = ensemble_of(Model.named("exponential"), n).split_tables

    def growth(rule: str | Array) -> Trial:
        return lambda backend: list(backend.grow(count, n, rule, *ADDRESS))

    def counting(kind: int) -> Trial:
        return lambda backend: [backend.histogram(_grown(backend, count, n), kind, n + 1)]

    return {
        "uniform growth": growth("uniform"),
        "preferential growth": growth("preferential"),
        "growth by a rule": growth(_gain(n)),
        "free trees": lambda backend: list(backend.sample(count, n, None, *ADDRESS)),
        "weighted trees": lambda backend: list(backend.sample(count, n, tables, *ADDRESS)),
        **{f"{name} sweeps": chain_trial(kernels, count, n) for name, kernels in moves.items()},
        "survey": survey_trial(count, n),
        "degrees": counting(layout.DEGREES),
        "branch sizes": counting(layout.BRANCH_SIZES),
        "crown": counting(layout.CROWN),
        "distances": counting(layout.DISTANCES),
        "digest": lambda backend: [backend.digest(_grown(backend, count, n))],
    }


def agrees(trial: Trial, backend: Backend) -> bool:
    found = [to_host(array) for array in trial(backend)]
    return all(map(np.array_equal, found, trial(CpuBackend())))


def require_agreement(backend: Backend, kernels: ChainKernels | None) -> None:
    """Raise DeviceError unless a tiny job gives the CPU's result: a chain, or else a survey."""
    try:
        same = agrees(chain_trial(kernels, 2, 50) if kernels else survey_trial(2, 50), backend)
    except DeviceError:
        raise
    except Exception as failure:
        fix = "`gpuages doctor` shows more"
        if len(wheels := cupy_wheels()) > 1:
            fix = f"{' and '.join(wheels)} are installed at once: uninstall them, then install one"
        raise DeviceError(
            f"A test launch on the GPU failed ({one_line(failure)}). {fix}."
        ) from failure
    if not same:
        raise DeviceError(
            "A test launch on the GPU differs from the CPU. Use the CPU, and report what "
            "`gpuages doctor` prints."
        )
