"""The twins of the kernels for graphs. A graph is n and a list of edges, each a pair of nodes."""
