"""The twins of the kernels for trees."""
