"""The CPU as a backend. The kernels of a kind are imported when they are first used."""

import numpy as np

from gpuages.backends.protocol import Kernels, TreeKernels
from gpuages.core import resources
from gpuages.core.arrays import to_host
from gpuages.core.types import Array


class CpuBackend:
    name = "cpu"

    def __init__(self, threads: int | None = None) -> None:
        self.threads = threads or resources.usable_cores()

    @property
    def trees(self) -> TreeKernels:
        from gpuages.backends.cpu.trees.kernels import CpuTrees

        return CpuTrees(self.threads)

    @property
    def graphs(self) -> Kernels:
        from gpuages.backends.cpu.graphs.kernels import CpuGraphs

        return CpuGraphs(self.threads)

    def upload(self, array: Array) -> Array:
        return np.array(to_host(array), order="C")
