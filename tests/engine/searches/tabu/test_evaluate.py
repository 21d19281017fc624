from itertools import product

import numpy as np
import pytest

from gpu_mokp import BackendError, InputError, Instance, evaluate_flips, generate
from gpu_mokp._engine.searches.tabu import evaluate


@pytest.fixture(params=["cpu", "numpy"])
def each_backend(request, monkeypatch):
    def not_built(threads):
        raise BackendError("not built")

    if request.param == "numpy":
        monkeypatch.setattr(evaluate, "CpuDevice", not_built)


@pytest.mark.parametrize("score", ["tchebycheff", "tchebycheff-ratio", "weighted-ratio"])
@pytest.mark.parametrize("n", [1, 33])
def test_scores_and_feasibility_are_the_definitions(each_backend, score, n):
    random = np.random.default_rng(n)
    profits, weights = random.integers(-500, 500, (3, n)) / 100, random.integers(1, 50, (2, n))
    capacities = weights.sum(axis=1) // 2 + 1
    instance = Instance(profits, weights, capacities, minimize=[False, True, False])
    selections = (random.random((n, 6)) < 0.5).T  # not contiguous; some are overfull
    directions = random.dirichlet(np.ones(3), 6)
    scores, feasible = evaluate_flips(instance, selections, directions, score=score)
    for lane, item in np.ndindex(6, n):
        x = selections[lane].astype(int)
        neighbour = x ^ (np.arange(n) == item)
        terms = directions[lane] * (profits @ neighbour - profits @ x) * [1, -1, 1]
        wanted = terms.sum() if score == "weighted-ratio" else terms.min()
        if score != "tchebycheff":
            wanted /= (weights[:, item] / np.minimum(capacities, weights.sum(axis=1))).sum()
        assert scores[lane, item] == pytest.approx(wanted)
        assert feasible[lane, item] == (weights @ neighbour <= capacities).all()


def test_one_direction_serves_all_lanes_and_no_lanes_is_no_error(each_backend):
    instance = generate(5)
    scores, feasible = evaluate_flips(instance, np.zeros((2, 5)), [1, 1])
    assert scores.tolist() == [instance.profits.min(axis=0).tolist()] * 2
    assert feasible.dtype == bool
    assert evaluate_flips(instance, np.zeros((0, 5)), [1, 1])[0].shape == (0, 5)


@pytest.mark.parametrize(
    ("selections", "directions", "cause"),
    [
        ([0, 1, 0], [1, 1], "selections must have the shape"),
        ([[0, 2, 0]], [1, 1], "only 0 and 1"),
        ([[0, 1, 0]], [1, 1, 1], "directions must have the shape"),
        ([[0, 1, 0]], [1, np.nan], "finite"),
        ([[0, 1, 0]], "up", "arrays of numbers"),
    ],
)
def test_bad_input(selections, directions, cause):
    with pytest.raises(InputError, match=cause):
        evaluate_flips(generate(3), selections, directions)


ELEMENTS = ["?", "i1", "u1", "i2", "i4", "u4", "f2", "f4", "i8", "u8", "f8", ">i8", ">f4", "O"]


@pytest.mark.parametrize("dtype", ELEMENTS)
def test_any_kind_of_element_and_any_layout_give_one_answer(each_backend, dtype):
    instance, random = generate(77, 3), np.random.default_rng(0)
    bits, directions = random.random((5, 77)) < 0.5, random.random((5, 3))
    expected = [array.tolist() for array in evaluate_flips(instance, bits, directions)]
    layouts = [bits.astype(dtype), bits.astype(dtype, order="F")]
    if dtype != "O":  # read-only, and out of alignment
        layouts.append(np.frombuffer(b" " + layouts[0].tobytes(), dtype, offset=1).reshape(5, 77))
    if "f" in dtype:
        layouts.append(np.where(bits, 1, -0.0).astype(dtype))
    for selections in layouts:
        found = evaluate_flips(instance, selections, np.asfortranarray(directions))
        assert [array.tolist() for array in found] == expected


@pytest.mark.parametrize("dtype", ELEMENTS[1:-1])
def test_one_stray_element_anywhere_is_refused(each_backend, dtype):
    instance = generate(77)
    if "f" in dtype:
        strays = [2, -1, 0.5, np.nan, np.inf, np.finfo(dtype).smallest_subnormal]
    else:
        limits = np.iinfo(dtype)
        strays = [2, 3, limits.max, limits.min or 128, limits.max // 2 + 2, -1 if limits.min else 4]
    for stray, place in product(strays, [(0, 0), (1, 40), (2, 76)]):
        selections = np.ones((3, 77), dtype)
        selections[place] = stray
        with pytest.raises(InputError, match="only 0 and 1"):
            evaluate_flips(instance, selections, [1, 1])
        assert evaluate_flips(instance, selections == 1, [1, 1])[0].shape == (3, 77)


@pytest.mark.parametrize("lanes", [0, 3, 30_000], ids=["no lanes", "one thread", "all threads"])
@pytest.mark.parametrize("stray", [np.nan, np.inf, -np.inf])
def test_one_direction_that_is_not_finite_is_refused(each_backend, lanes, stray):
    directions = np.ones((max(lanes, 1), 2))
    directions[-1, -1] = stray
    with pytest.raises(InputError, match="finite"):
        evaluate_flips(generate(40), np.zeros((lanes, 40), int), directions)


@pytest.mark.parametrize("scale", [1, 2**40])
def test_feasibility_at_every_load(each_backend, scale):
    """Among them, loads that the heaviest item's flip just mends, and just fails to."""
    weights = np.array([[1, 1, 1, 1, 1, 1, 3], [1, -2, 1, 1, 1, 1, 1]]) * scale
    weights[:, 0] += scale > 1  # no common factor
    every = np.array(list(product([0, 1], repeat=7)))
    for capacities in np.array([[2, 9], [4, 2], [9, 1]]) * scale:
        instance = Instance(np.ones((2, 7)), weights, capacities)
        fits = ((every[:, None] ^ np.eye(7, dtype=int)) @ weights.T <= capacities).all(axis=2)
        assert evaluate_flips(instance, every, [1, 1])[1].tolist() == fits.tolist()


@pytest.mark.parametrize("dtype", ["?", "u1", "i4", "f4", "i8", "f8"])
def test_the_kernel_vouches_for_ordinary_input_itself(monkeypatch, dtype):
    monkeypatch.delattr(evaluate, "_checked")
    instance = generate(5)
    scores, _ = evaluate_flips(instance, np.ones((2, 5), dtype), [1, 1])
    assert scores.tolist() == [(-instance.profits.max(axis=0)).tolist()] * 2
