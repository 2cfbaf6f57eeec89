"""The numba kernels for trees."""
