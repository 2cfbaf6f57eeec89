"""Whether members are in equilibrium, and whether chains have mixed."""
