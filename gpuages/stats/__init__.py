"""Estimators, fits and statistical tests."""
