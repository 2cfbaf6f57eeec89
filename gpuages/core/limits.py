"""The largest sizes that a request may have."""

MAX_NODES = 2**24
MAX_TREES = 2**32 - 1
MAX_SWEEPS = 10**12
MAX_THREADS = 4096
