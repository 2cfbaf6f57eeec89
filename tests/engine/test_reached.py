import itertools

from hypothesis import given
from hypothesis import strategies as st

from gpuages.engine.reached import NOT_STARTED, Reached


@given(st.lists(st.tuples(st.integers(0, 11), st.integers(1, 12), st.integers(-1, 2))))
def test_stretches_are_the_fewest_that_describe_each_member(changes):
    reached, plain = Reached(12), [NOT_STARTED] * 12
    for first, count, sweeps in changes:
        count = min(count, 12 - first)
        reached.set(first, count, sweeps)
        plain[first : first + count] = [sweeps] * count
    assert [reached[member] for member in range(12)] == plain
    expected = [(len(list(run)), sweeps) for sweeps, run in itertools.groupby(plain[2:9])]
    assert [each[1:] for each in reached.between(2, 9)] == expected
