"""Draws diameter-law.png, and prints its χ². Give the file of the run in Validation."""

import sys
from pathlib import Path

import numpy as np
from scipy import stats

import gpuages
from gpuages import plot

# The tails are joined into bins that expect at least so many trees.
FEWEST = 5

result = gpuages.load(sys.argv[1])
n, final = result.attrs["n"], result.sel(stage="final")
expected = result.attrs["trees"] * gpuages.theory.diameter_law(result.attrs["model"], n=n)
found = np.bincount(final.diameter_law_values.astype(int), final.diameter_law_counts, n)
firsts = [0, *np.flatnonzero(expected >= FEWEST)[1:]]
test = stats.chisquare(*(np.add.reduceat(each, firsts) for each in (found, expected)))
print(f"χ² = {test.statistic:.1f} on {len(firsts) - 1} degrees of freedom, p = {test.pvalue:.2f}")

figure = plot.new_figure(2)
plot.law(result, ax=figure.axes[0])
shown = np.flatnonzero(expected >= FEWEST)
figure.axes[1].plot(shown, (found - expected)[shown] / np.sqrt(expected[shown]), "o")
figure.axes[1].axhline(0, color="black", linewidth=1)
figure.axes[1].set(xlabel="diameter", ylabel="(found − exact) / its error")
plot.save(figure, Path(__file__).with_name("diameter-law.png"), overwrite=True)
