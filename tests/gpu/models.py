"""The limits of real GPUs, from the table of compute capabilities in NVIDIA's programming guide."""

from gpuages.backends.cuda.occupancy import Limits

KB = 1024
# By name: the architecture and the limits.
GPUS = {
    "V100": (70, Limits(80, 96 * KB, 96 * KB, 0, 2048, 32, 65536)),
    "T4": (75, Limits(40, 64 * KB, 64 * KB, 0, 1024, 16, 65536)),
    "A100": (80, Limits(108, 163 * KB, 164 * KB, KB, 2048, 32, 65536)),
    "RTX 4090": (89, Limits(128, 99 * KB, 100 * KB, KB, 1536, 24, 65536)),
    "H100": (90, Limits(132, 227 * KB, 228 * KB, KB, 2048, 32, 65536)),
}
A100 = GPUS["A100"][1]
