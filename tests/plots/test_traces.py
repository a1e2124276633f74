import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from windfmu.plots.traces import read_traces

REAL = {"type": "real", "unit": "W", "description": ""}
COLUMNS = {"time": REAL, "a.x": REAL}


@given(
    st.lists(st.floats(-1e9, 1e9) | st.just(float("nan")), min_size=1, max_size=300),
    st.integers(1, 50),
    st.integers(5, 100),
)
def test_thinning_matches_slices_of_the_rows_however_they_are_batched(values, batch, most):
    values = np.array(values)
    table = pa.table({"time": np.arange(len(values), dtype=float), "a.x": values})
    read = read_traces(COLUMNS, table.to_batches(batch), len(values), ["a.x"], most)
    trace, size = read.by_name["a.x"], read.rows_a_point
    low, high = trace.band or (trace.values, trace.values)
    assert len(read.times) * (5 if trace.band else 3) <= most
    for index, start in enumerate(range(0, len(values), size)):
        known = [x for x in values[start : start + size] if x == x] or [np.nan]
        expected = min(known), np.mean(known), max(known)
        drawn = low[index], trace.values[index], high[index]
        assert drawn == pytest.approx(expected, abs=1e-6, nan_ok=True)
