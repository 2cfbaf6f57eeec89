"""The sampler's integer thresholds against the sums that they stand for."""

import gc
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpuages import Model
from gpuages.backends.cpu.backend import CpuBackend
from gpuages.backends.cpu.trees import thresholds
from gpuages.backends.cpu.trees.thresholds import thresholds_of, without_thresholds
from gpuages.backends.cuda.backend import CudaBackend
from gpuages.backends.cuda.device import Device
from gpuages.backends.layout import SMALL_TOTAL, THRESHOLD_MARGIN, UNKNOWN_SHARE
from gpuages.model.ensemble import ensemble_of
from gpuages.model.partition import Partition

MODELS = {
    name: Model.named(name)
    for name in ("exponential", "scale-free", "power-law:4", "power-law:2.2", "offspring:geometric")
}
# Equal weights put thresholds right on multiples of 2^-32.
MODELS["capped"] = Model.from_weights({1: 1, 2: 1, 3: 2})
MODELS["uneven"] = Model.from_weights({1: 1, 2: 1e-30, 4: 1e-9, 9: 1e40})


def fresh_tables(name, n):
    ensemble = ensemble_of(MODELS[name], n)
    return Partition(ensemble.log_omega, n, MODELS[name].is_rooted).split_tables


def shares_by_the_sums(tables, n, depth, left, right, total, bits):
    """As the twin of the sampler has them, for draws of 64 bits."""

    def law(row):
        values, lowest, highest = np.zeros(n), tables.lowest[row], tables.highest[row]
        values[lowest : highest + 1] = tables.values[tables.origin[row] + lowest :][
            : highest + 1 - lowest
        ]
        return values

    weights = law(2 * depth + 2 + left)[: total + 1] * law(2 * depth + 2 + right)[total::-1]
    running, row = weights.cumsum(), 2 * depth + 2 * (n >> depth + 1) + left + right - (n >> depth)
    whole = running[-1] if total < SMALL_TOTAL else law(row)[total]
    goal = ((bits >> 12) + 0.5) / 2**52 * whole
    return np.minimum(np.searchsorted(running, goal, side="right"), np.flatnonzero(weights)[-1])


def stretches_of_draws(known, depth, halves, total):
    """The lowest and highest top 32 bits, and the share, of each stretch that the tables decide."""
    lowest_total, _, first_list = known.depths[depth].tolist()
    first, last = known.lists[first_list + 4 * (total - lowest_total) + halves].tolist()
    ends = known.thresholds[first : last + 1].tolist()
    assert ends == sorted(ends) and ends[-1] == 2**32 - 1
    for before, end, share in zip([-1, *ends], ends, known.shares[first:], strict=False):
        if share != UNKNOWN_SHARE and before < end + 1 - THRESHOLD_MARGIN:
            yield before + 1, end - THRESHOLD_MARGIN, share
    guides = known.guides[depth].reshape(-1, 4, thresholds.CELLS)
    guide, width = guides[min(total, thresholds.GUIDED_TOTALS), halves], 2**32 // thresholds.CELLS
    for cell in np.flatnonzero(guide).tolist():
        yield cell * width, (cell + 1) * width - 1, guide[cell] - 1


def wrong_stretches(tables, n):
    """The share rises with the draw, so the two outermost draws of a stretch prove it all."""
    known, wrong, checked = thresholds_of(tables, n), 0, 0
    for depth, (lowest_total, count, _) in enumerate(known.depths.tolist()):
        for total, halves in itertools.product(range(lowest_total, lowest_total + count), range(4)):
            if stretches := list(stretches_of_draws(known, depth, halves, total)):
                lowest, highest, shares = np.array(stretches, np.uint64).T
                bits = np.array([lowest << 32, highest << 32 | 2**32 - 1])
                found = shares_by_the_sums(tables, n, depth, *divmod(halves, 2), total, bits)
                wrong, checked = wrong + np.count_nonzero(found != shares), checked + 1
    assert checked >= len(known.depths)
    return wrong


@settings(max_examples=15)
@given(st.sampled_from(sorted(MODELS)), st.integers(3, 20) | st.integers(3, 170))
def test_every_draw_that_the_tables_decide_has_the_share_of_the_sums(name, n):
    assert wrong_stretches(fresh_tables(name, n), n) == 0


def test_thresholds_with_too_little_margin_would_be_noticed():
    tables = fresh_tables("exponential", 20)
    known = thresholds_of(tables, 20)
    known.thresholds[known.thresholds < 2**32 - 2] += 2
    assert wrong_stretches(tables, 20) > 0


def assert_same_degrees(tables, n, count):
    one, other = (
        CpuBackend().trees.sample(count, n, each, 5, 0).degree
        for each in (tables, without_thresholds(tables, n))
    )
    assert np.array_equal(one, other)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("n", [32, 1001, 6000])
def test_a_million_nodes_have_the_degrees_of_the_sums(name, n):
    assert_same_degrees(ensemble_of(MODELS[name], n).split_tables, n, 2**20 // n)


@pytest.mark.parametrize(
    ("limit", "value"),
    [("MOST_TERMS", 100), ("MOST_ENTRIES", 50), ("MOST_ENTRIES", 1), ("MOST_TOTALS", 7)],
)
def test_tables_that_reach_a_limit_are_smaller_and_still_right(monkeypatch, limit, value):
    whole = thresholds_of(fresh_tables("power-law:4", 90), 90)
    monkeypatch.setattr(thresholds, limit, value)
    tables = fresh_tables("power-law:4", 90)
    assert thresholds_of(tables, 90).shares.size < whole.shares.size / 2
    assert_same_degrees(tables, 90, 3000)


def test_thresholds_go_when_their_tables_do():
    tables = fresh_tables("exponential", 50)
    assert thresholds_of(tables, 50) is thresholds_of(tables, 50)
    key = id(tables.values)
    del tables
    gc.collect()
    assert key not in thresholds._made


@pytest.mark.parametrize("name", ["exponential", "scale-free", "power-law:4"])
@pytest.mark.parametrize("n", [32, 1000])
def test_a_gpu_hardly_computes_in_double_precision(simulated_gpu, name, n):
    tables, count = ensemble_of(MODELS[name], n).split_tables, 2**14 // n
    with simulated_gpu() as driver:
        backend = CudaBackend(Device(0))

        def doubles_a_node(tables):
            driver.launches.clear()
            backend.trees.sample(count, n, tables, 1, 0)
            return driver.total()["doubles"] / (count * n)

        assert doubles_a_node(tables) < 2 < doubles_a_node(without_thresholds(tables, n))
