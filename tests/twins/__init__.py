"""Each kernel stated in plain Python, for clarity and not for speed.

A tree is a list of parents, with node 0 as the root and its own parent.
"""
