import math

import numpy as np
import pytest

import gpuages
from gpuages import InputError, Model, theory

pytestmark = pytest.mark.filterwarnings("ignore::gpuages.GpuagesWarning")

DEGREES = np.arange(1.0, 4000)
TILTED = {
    "callable": lambda q: 0.5**q * q**-4.0,
    "array": 0.5**DEGREES * DEGREES**-4,
    "single precision": (0.5**DEGREES * DEGREES**-4).astype(np.float32),
    "one factor first": lambda q: math.exp(-q) * 1e100 * q**-4.0,
    "critical": lambda q: 0.5**q / (q * (q + 1) * (q + 2)),
}


@pytest.mark.parametrize("law", TILTED)
def test_an_underflow_that_matters_is_refused(law):
    model = Model.from_degree_law(TILTED[law])
    for work in (
        lambda: gpuages.sample(model=model, n=4000),
        lambda: gpuages.run(model=model, n=4000),
        lambda: gpuages.scan(model=model, sizes=[16, 4000]),
        lambda: theory.degree_law(model, n=4000),
        lambda: theory.limit(model),
    ):
        with pytest.raises(InputError, match=r"degree [\d,]+ underflows.*log=True"):
            work()


def test_a_table_that_was_written_from_floats(tmp_path):
    np.savetxt(tmp_path / "law.txt", np.column_stack([DEGREES, TILTED["array"]]), ["%d", "%.17g"])
    with pytest.raises(InputError, match="underflows"):
        gpuages.sample(degree_law=gpuages.read_table(tmp_path / "law.txt"), n=4000)


def test_the_advice_gives_the_right_ensemble():
    model = Model.from_degree_law(lambda q: -q * math.log(2) - 4 * math.log(q), log=True)
    expected = theory.degree_law("power-law:4", n=4000)
    assert theory.degree_law(model, n=4000) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("ensemble", "same"),
    [
        (Model.from_degree_law(lambda q: 2.0**-q), "exponential"),
        (Model.from_weights(lambda q: 0.1**q), "free"),
    ],
)
def test_an_underflow_that_no_tree_reaches_is_harmless(ensemble, same):
    assert theory.degree_law(ensemble, n=4000) == pytest.approx(theory.degree_law(same, n=4000))
    assert theory.limit(ensemble).variance == pytest.approx(theory.limit(same).variance)


def test_a_cap_is_no_underflow():
    capped = gpuages.sample(degree_law=lambda q: q**-4.0 if q <= 50 else 0.0, n=4000, seed=1)
    assert 40 < capped.degree.max() <= 50
