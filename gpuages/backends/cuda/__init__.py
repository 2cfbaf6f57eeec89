"""The CUDA backend: CuPy launches of the sources in `kernels/`."""
