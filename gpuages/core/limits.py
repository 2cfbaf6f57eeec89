"""The largest sizes that a request may have."""

MAX_NODES = 2**24
MAX_EDGES = 2**27
MAX_LINKS = 1024
MAX_TREES = 2**48
MAX_SIZES = 1000
MAX_SWEEPS = 10**12
MAX_THREADS = 4096
