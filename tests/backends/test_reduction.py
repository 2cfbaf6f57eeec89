"""The reduction on every backend against its twin."""

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.twins import reduction


@settings(max_examples=15)
@given(
    st.integers(1, 200),
    st.integers(1, 4),
    st.sets(st.integers(0, 4), min_size=1),
    st.sampled_from([1, 3, 2**62]),
    st.sampled_from([0, 5]),
)
@example(1, 1, {0}, 1, 0)
@example(256, 1, {0, 4}, 2**62, 0)
def test_distinct_rows(backend, members, times, columns, values, groups):
    surveys = np.random.default_rng(members).integers(values, size=(members, times, 5))
    labels, columns = np.arange(members) % groups if groups else None, sorted(columns)
    expected = reduction.distinct_rows(surveys.tolist(), columns, groups and labels.tolist())
    assert backend.distinct_rows(backend.upload(surveys), columns, labels).tolist() == expected


@settings(max_examples=10)
@given(st.lists(st.integers(0, 2**64 - 1), min_size=1, max_size=300), st.integers(0, 2**48))
def test_checksum(backend, digests, first):
    found = backend.checksum(backend.upload(np.array(digests, np.uint64)), first)
    assert found == reduction.checksum(digests, first)
