"""Reading users' trees, networks and tables of weights."""
