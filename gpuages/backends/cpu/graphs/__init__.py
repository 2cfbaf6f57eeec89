"""The numba kernels for graphs with loops."""
