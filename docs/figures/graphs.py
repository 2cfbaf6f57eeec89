"""Draws graphs.png: what each move does to grown scale-free networks."""

from pathlib import Path

import gpuages
from gpuages import plot

JOB = {"model": "scale-free", "links": 3, "n": 4096, "graphs": 60, "log_steps": 4, "seed": 1}
NAMES = ["overlap", "clustering", "assortativity", "max_degree"]

figure = plot.new_figure(len(NAMES))
for move in ("swap", "rewire", "toggle"):
    result = gpuages.run(**JOB, move=move, sweeps=1000, observe=NAMES, check_equilibrium=False)
    for name, ax in zip(NAMES, figure.axes, strict=True):
        plot.trajectory(result, name, label=move, ax=ax)
figure.axes[0].set_yscale("log")
plot.save(figure, Path(__file__).with_suffix(".png"), overwrite=True)
