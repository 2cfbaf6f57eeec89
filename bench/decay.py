"""A scan by the decay time beside the same scan for τ, at one precision and without compilation."""

import argparse
import statistics
import time

import gpuages
from bench.timing import describe_machine, print_table

JOB = {"move": "leaf", "sizes": [256, 512], "observe": "diameter", "device": "cpu"}
TARGET = 15


def seconds(**options: object) -> float:
    started = time.perf_counter()
    assert gpuages.scan(**JOB, **options)["precise"].all()
    return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=6)
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()
    for decay in (None, 0.8):
        seconds(decay=decay, precision=0.3, seed=0)
    # A scan's work depends on its seed, so the two take turns over several.
    pairs = [
        [seconds(decay=decay, seed=seed, threads=options.threads) for decay in (None, 0.8)]
        for seed in range(1, options.seeds + 1)
    ]
    tau, decay = map(statistics.mean, zip(*pairs, strict=True))
    ratios = [one / other for one, other in pairs]
    print(describe_machine())
    row = (
        f"{tau:.2f}",
        f"{decay:.3f}",
        f"{tau / decay:.1f}",
        f"{min(ratios):.0f} to {max(ratios):.0f}",
    )
    print_table(["τ, s", "Decay time, s", "Ratio", "By seed", "Target"], [[*row, TARGET]])


if __name__ == "__main__":
    main()
