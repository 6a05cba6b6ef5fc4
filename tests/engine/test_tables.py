import numpy as np
import polars as pl
import pytest

from abm.modeling import labels, only


@pytest.mark.parametrize("size", [0, 1, 9, 70])
@pytest.mark.parametrize("kind", [np.uint8, np.int64, np.float64, np.bool_])
def test_only_keeps_a_copy_of_the_chosen_values(size, kind):
    values = np.arange(2 * size).astype(kind)[::2]
    where = (np.arange(2 * size) % 3 > 0)[::2]
    wanted = [value.item() if kept else None for value, kept in zip(values, where, strict=True)]
    found = only(where, values)
    values[:] = 1
    assert found.to_list() == wanted
    assert found.null_count() == wanted.count(None)
    assert found.dtype in (pl.Int64, pl.Float64, pl.Boolean)


@pytest.mark.parametrize("codes", [[], [1], [True, False], [1, 0, 0, 1]])
def test_labels_name_each_code(codes):
    found = labels(np.array(codes), ("out", "in"))
    assert (found.dtype, found.to_list()) == (pl.String, [("out", "in")[k] for k in codes])
