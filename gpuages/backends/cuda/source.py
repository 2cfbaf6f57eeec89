"""The CUDA source of each kernel variant, as one text.

CuPy keys its cache on the text that it is given, so included files would go unnoticed.
"""

from pathlib import Path

from gpuages.backends import layout
from gpuages.core import streams

THREADS = 128
BRANCH_THREADS = 64
CLAIM_SLOTS = 4096

# A fused multiply-add would round differently from the CPU.
OPTIONS = ("--std=c++17", "--fmad=false")

FILES = (
    "common.cuh",
    "streams.cuh",
    "rounds.cuh",
    "growth.cu",
    "assembly.cu",
    "survey.cu",
    "leaf.cu",
    "branch.cu",
    "chain.cu",
    "distances.cu",
    "histogram.cu",
    "digest.cu",
)


def kernel_folder() -> Path:
    """Inside the package when installed, and beside it in a checkout."""
    package = Path(__file__).parents[2]
    return package / "kernels" if (package / "kernels").is_dir() else package.parent / "kernels"


def source(wide: bool, shared_tier: bool) -> str:
    constants = {
        "WIDE": int(wide),
        "SHARED_TIER": int(shared_tier),
        "THREADS": THREADS,
        "BRANCH_THREADS": BRANCH_THREADS,
        "CLAIM_SLOTS": CLAIM_SLOTS,
    }
    for module in (layout, streams):
        constants |= {k: v for k, v in vars(module).items() if k.isupper() and type(v) is int}
    folder = kernel_folder()
    return "".join(
        [f"#define {name} {value}\n" for name, value in constants.items()]
        + [f'#line 1 "{name}"\n{(folder / name).read_text(encoding="utf-8")}' for name in FILES]
    )
