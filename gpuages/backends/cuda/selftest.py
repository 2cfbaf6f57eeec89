"""Real launches, compared bit for bit with the CPU."""

from collections.abc import Callable

import numpy as np

from gpuages.backends import layout
from gpuages.backends.cpu.backend import CpuBackend
from gpuages.backends.cuda.device import INSTALL, cupy_wheels, one_line
from gpuages.backends.layout import Schedule, Trees
from gpuages.backends.protocol import Backend, ChainKernels
from gpuages.core.arrays import to_host
from gpuages.core.errors import DeviceError
from gpuages.core.types import Array
from gpuages.model.partition import SplitTables

SEED, FIRST_TREE, TREES = 0x123456789ABCDEF, 5, 2

Trial = Callable[[Backend], list[Array]]


def trials(
    n: int, moves: dict[str, ChainKernels], tables: SplitTables | None = None
) -> dict[str, Trial]:
    """A small job for every kernel, by name. The sampler's shuffle needs tables for this n."""
    address = SEED, FIRST_TREE
    # The scale-free gain, whose entries all need rounding.
    degrees = np.arange(n + 1.0)
    gain = degrees**2 / (degrees + 3)

    def start(backend: Backend) -> Trees:
        return backend.grow(TREES, n, "uniform", *address)

    def growth(rule: str | Array) -> Trial:
        return lambda backend: list(backend.grow(TREES, n, rule, *address))

    def sampling(given: SplitTables | None) -> Trial:
        return lambda backend: list(backend.sample(TREES, n, given, *address))

    def counting(kind: int) -> Trial:
        return lambda backend: [backend.histogram(start(backend), kind, n + 1)]

    def sweeps(move: ChainKernels) -> Trial:
        def trial(backend: Backend) -> list[Array]:
            trees, schedule = start(backend), Schedule(0, 2, np.array([1, 2]), layout.ALL_PARTS)
            return [*backend.sweep(trees, move, gain, *address, schedule), *trees]

        return trial

    return {
        "uniform growth": growth("uniform"),
        "preferential growth": growth("preferential"),
        "growth by a rule": growth(gain),
        "free trees": sampling(None),
        **({"weighted trees": sampling(tables)} if tables else {}),
        **{f"{name} sweeps": sweeps(kernels) for name, kernels in moves.items()},
        "survey": lambda backend: [backend.survey(start(backend), layout.ALL_PARTS)],
        "degrees": counting(layout.DEGREES),
        "branch sizes": counting(layout.BRANCH_SIZES),
        "crown": counting(layout.CROWN),
        "distances": counting(layout.DISTANCES),
        "digest": lambda backend: [backend.digest(start(backend))],
    }


def agrees(trial: Trial, backend: Backend) -> bool:
    found = [to_host(array) for array in trial(backend)]
    return all(map(np.array_equal, found, trial(CpuBackend())))


def require_agreement(backend: Backend) -> None:
    """Raise DeviceError unless a tiny job that grows and surveys gives the CPU's result."""
    try:
        same = agrees(trials(50, {})["survey"], backend)
    except DeviceError:
        raise
    except Exception as failure:
        if len(wheels := cupy_wheels()) > 1:
            fix = (
                f"{' and '.join(wheels)} are installed at once: uninstall them all, then install "
                "one"
            )
        else:
            fix = f"If NVRTC is missing, {INSTALL}; `gpuages doctor` shows more"
        raise DeviceError(
            f"A test launch on the GPU failed ({one_line(failure)}). {fix}."
        ) from failure
    if not same:
        raise DeviceError(
            "A test launch on the GPU differs from the CPU. Use the CPU, and report what "
            "`gpuages doctor` prints."
        )
