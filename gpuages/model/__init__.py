"""Ensembles: their weights, their growth rules, and the tables that kernels take from them."""
