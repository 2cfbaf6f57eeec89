import numpy as np
import pytest

import gpuages
from gpuages.backends.cpu import streams
from gpuages.backends.cpu.jit import kernel
from tests.twins import streams as twin

# The known answers that Random123 publishes for philox4x32-10: counter, key, result.
VECTORS = [
    ("0 0 0 0", "0 0", "6627e8d5 e169c58d bc57ac4c 9b00dbd8"),
    ("ffffffff " * 4, "ffffffff " * 2, "408f276d 41c83b0e a20bc7c6 6d5451fd"),
    (
        "243f6a88 85a308d3 13198a2e 03707344",
        "a4093822 299f31d0",
        "d16cfe09 94fdcceb 5001e420 24126ea1",
    ),
]


def compiled(routine):
    return kernel(lambda *arguments: routine(*arguments))


def words(*values):
    return tuple(map(np.uint64, values))


@pytest.mark.parametrize("vector", VECTORS)
def test_published_vectors(vector):
    counter, key, expected = ([int(word, 16) for word in part.split()] for part in vector)
    assert list(twin.philox(counter, key)) == expected
    out = np.zeros(streams.SPARE, np.uint64)
    compiled(streams.fill)(
        words(key[0] + (key[1] << 32), counter[3], counter[2], counter[1]), counter[0], 1, out
    )
    assert out.view(np.uint32)[:4].tolist() == expected


def test_bounded_draws_repeat_what_falls_in_the_remainder():
    """A quarter of all draws do with this bound; keeping them would favour multiples of 3."""
    bound, count, stream = 3 << 30, 3000, (9, 1, 2, 0)
    out = np.zeros(count + streams.SPARE, np.uint32)
    compiled(streams.draw_below)(words(*stream), 8, count, bound, 0, out)
    assert out[:count].tolist() == [twin.draw_below(stream, 8 + i, bound) for i in range(count)]
    assert abs(np.mean(out[:count] % 3 == 0) - 1 / 3) < 4 * np.sqrt(2 / 9 / count)


def test_proposals_in_the_remainder_are_rejected():
    choices, n, count, stream = 2**32 - 1, 3 << 30, 200, (9, 2, 2, 7)
    pairs, chances = np.zeros(count + streams.SPARE, np.uint64), np.zeros(count + streams.SPARE)

    @kernel
    def draw(stream, pairs, chances):
        streams.draw_proposals(
            stream, count, streams.proposal_range(choices, n, False), pairs, chances
        )

    draw(words(*stream), pairs, chances)
    chances = np.where(np.isnan(chances), np.inf, chances)[:count]
    found = [
        (*divmod(pair, 2**32)[::-1], chance)
        for pair, chance in zip(pairs.tolist(), chances, strict=False)
    ]
    assert found == [twin.draw_proposal(stream, i, choices, n) for i in range(count)]
    assert 0 < np.isinf(chances).sum() < count


@pytest.mark.parametrize("move", ["leaf", "branch"])
def test_one_fingerprint_however_the_work_is_cut(move, monkeypatch):
    from gpuages.backends.cpu.pool import CpuKernels
    from gpuages.engine import driver

    job = {"model": "scale-free", "n": 900, "trees": 41, "seed": 11, "device": "cpu"}
    ageing = {"move": move, "sweeps": 12, "every": 5, "observe": "all", "check_equilibrium": False}
    whole = gpuages.run(**job, **ageing, threads=1)
    monkeypatch.setattr(driver, "MOST_SLICE_SURVEYS", 1)
    for threads, batch in [(2, 41), (7, 7), (3, 1)]:
        monkeypatch.setattr(CpuKernels, "batch_size", lambda *_, batch=batch: batch)
        assert gpuages.run(**job, **ageing, threads=threads).identical(whole)

    forest = gpuages.grow(**job)
    for sweeps in (1, 0, 7, 4):
        forest = gpuages.age(forest, model="scale-free", move=move, sweeps=sweeps, seed=11)
    assert forest.fingerprint == whole.attrs["fingerprint"]
    alone = gpuages.grow(**job | {"trees": 1}, first_tree=31)
    assert (
        gpuages.age(alone, model="scale-free", move=move, sweeps=12).fingerprint
        == forest[31].fingerprint
    )
    assert gpuages.run(**job | {"seed": 12}, **ageing).attrs["fingerprint"] != forest.fingerprint
