"""Kernels for the CPU and for CUDA devices, behind one protocol."""
