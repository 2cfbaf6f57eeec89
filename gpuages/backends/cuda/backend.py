"""One GPU as a backend."""

from gpuages.backends.cuda.device import Device
from gpuages.backends.cuda.graphs import CudaGraphs
from gpuages.backends.cuda.launching import Launcher
from gpuages.backends.cuda.trees import CudaTrees
from gpuages.core.types import DeviceArray


class CudaBackend:
    name = "cuda"

    def __init__(self, device: Device) -> None:
        self.device, self.launcher = device, Launcher(device)
        self.trees, self.graphs = CudaTrees(self.launcher), CudaGraphs(self.launcher)

    def upload(self, array: DeviceArray) -> DeviceArray:
        return self.device.upload(array)
