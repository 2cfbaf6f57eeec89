"""Batches of trees, their conversions, and their algorithms on the host."""
