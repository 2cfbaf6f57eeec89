"""Carries out a plan in slices, on any workers, with checkpoints.

It sees the state of a chain as named arrays with a row for each member, and names no move.
"""
