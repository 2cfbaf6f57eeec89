"""Runs the real CUDA source and the real launch code on the host."""
