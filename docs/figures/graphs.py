"""Draws graphs.png: what each move does to grown scale-free networks."""

from pathlib import Path

import gpuages
from gpuages import plot

JOB = {"model": "scale-free", "links": 3, "n": 1024, "graphs": 60, "log_steps": 4, "seed": 1}
NAMES = ["overlap", "clustering", "assortativity", "max_degree"]
SWEEPS = {"swap": 3000, "rewire": 3000, "toggle": 10_000, "trade": 100}

figure = plot.new_figure(len(NAMES))
for move, sweeps in SWEEPS.items():
    result = gpuages.run(**JOB, move=move, sweeps=sweeps, observe=NAMES, check_equilibrium=False)
    for name, ax in zip(NAMES, figure.axes, strict=True):
        plot.trajectory(result, name, label=move, ax=ax)
figure.axes[0].set_yscale("log")
plot.save(figure, Path(__file__).with_suffix(".png"), overwrite=True)
