"""Jobs whose members keep no rows, on a simulated GPU."""

import sys

import pytest

import gpuages
from gpuages.backends.cuda import sizing
from gpuages.core import arrays
from gpuages.engine import workers

pytestmark = pytest.mark.filterwarnings("ignore::gpuages.GpuagesWarning")


@pytest.mark.parametrize(
    "job",
    [
        {"start": "equilibrium", "first_tree": 2**32 - 20},
        {"move": "leaf", "sweeps": 4, "every": 1, "first_tree": 2**33 - 20},
        {"start": gpuages.grow(n=9, trees=3, seed=1), "sweeps": 3, "every": 1, "observe": "all"},
        {"links": 2, "sweeps": 2, "observe": "triangles,clustering"},
    ],
    ids=["exact", "aged", "shared starts", "graphs"],
)
def test_a_gpu_gives_the_same_sums(simulated_gpu, monkeypatch, job):
    job = {"n": 9, "trees": 50, "keep_values": 3, "laws": True, "seed": 1} | job
    monkeypatch.setattr(sizing, "MOST_BLOCKS", 8)
    monkeypatch.setattr(workers, "MOST_SUMMED_MEMBERS", 16)
    with simulated_gpu(multiprocessors=1):
        found = gpuages.run(**job, check_equilibrium=False, device="cuda")
    expected = gpuages.run(**job, check_equilibrium=False, device="cpu")
    assert found.assign_attrs(device="cpu").identical(expected)


@pytest.mark.parametrize("job", [{"start": "equilibrium"}, {"sweeps": 2, "every": 1}])
def test_only_sums_cross_to_the_host(simulated_gpu, monkeypatch, job):
    job = job | {"n": 5, "trees": 400, "check_equilibrium": False, "seed": 1, "device": "cuda"}
    fetched, guard = [], arrays.on_gpu

    def counting(number):
        fetched.append(len(sys._getframe(1).f_locals["array"]))
        return guard(number)

    with simulated_gpu():
        gpuages.run(**job | {"trees": 2}, keep_values=1)  # passes the self-tests
        monkeypatch.setattr(arrays, "on_gpu", counting)
        gpuages.run(**job, keep_values=0, laws=True)
        assert 0 < max(fetched) < 20
        gpuages.run(**job)
        assert max(fetched) == 400
