"""The CPU backend: serial numba kernels, run on threads."""
