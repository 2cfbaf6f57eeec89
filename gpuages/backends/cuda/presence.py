"""Whether this machine seems to have a GPU, judged without CuPy."""

import glob
import os
import shutil


def gpu_seems_present() -> bool:
    if os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1", "NoDevFiles"):
        return False
    # Windows and its Linux subsystem have no device files, but only a driver brings nvidia-smi.
    without_files = os.name == "nt" or os.path.exists("/dev/dxg")
    return bool(glob.glob("/dev/nvidia[0-9]*") or (without_files and shutil.which("nvidia-smi")))
