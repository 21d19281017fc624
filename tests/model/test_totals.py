import numpy as np
import pytest

from gpu_mokp._model.totals import item_counts, sparse_totals, totals


@pytest.mark.parametrize("n_items", [1, 8, 13, 4501])
@pytest.mark.parametrize("flipped", [0, 0.001, 0.5])
def test_sums_are_exact_up_to_the_limit(n_items, flipped):
    rng = np.random.default_rng(n_items)
    most = (2**53 - 1) // n_items
    values = np.array([rng.integers(most - 9, most, n_items), rng.integers(-most, most, n_items)])
    selections = (rng.random(n_items) < 0.9) ^ (rng.random((300, n_items)) < flipped)
    packed = np.packbits(selections, axis=1)
    assert np.array_equal(totals(values, packed), selections.astype(np.int64) @ values.T)
    assert np.array_equal(item_counts(packed, n_items), selections.sum(axis=0))


def test_counts_pass_16_bits():
    assert item_counts(np.full((70_000, 1), 0b10100000, np.uint8), 3).tolist() == [70000, 0, 70000]


def test_sparse_totals_match_a_dense_product():
    rng = np.random.default_rng(0)
    values = rng.integers(-(2**46), 2**46, (300, 70)) * (rng.random((300, 70)) < 0.03)
    values[[0, -1]] = 0
    selections = (rng.random(70) < 0.5) ^ (rng.random((5000, 70)) < 0.0003)
    rows, items = values.nonzero()
    sparse = np.searchsorted(rows, np.arange(301)), items, values[rows, items]
    for chosen in selections, selections[:1]:
        blocks = [sums for _, sums in sparse_totals(*sparse, np.packbits(chosen, axis=1))]
        assert np.array_equal(np.vstack(blocks), chosen @ values.T)
