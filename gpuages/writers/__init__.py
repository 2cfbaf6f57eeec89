"""Writing trees, graphs, sets of samples and tables, for other programs to read."""
