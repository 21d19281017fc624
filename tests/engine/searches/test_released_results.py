"""For a seed, lanes and iterations, the paper's algorithms give what the first release gave."""

import hashlib

import numpy as np
import pytest

import gpu_mokp

CASES = {
    "ts": ((750, 2, 2), {"lanes": 5, "iterations": 3000}),
    "ts-rw": ((130, 3, 4), {"lanes": 4, "iterations": 2000, "score": "tchebycheff-ratio"}),
    "ts-hw": ((250, 2, 2), {"lanes": 7, "iterations": 6000, "score": "weighted-ratio"}),
    "ts-hw, long": ((4500, 2, 2), {"lanes": 2, "iterations": 9000, "window": 300}),
    "ts, thinned": ((90, 4, 1), {"lanes": 9, "iterations": 900, "max_points": 50}),
    "spea": ((60, 2, 2), {"iterations": 6, "population": 30}),
    "mogls": ((60, 3, 2), {"iterations": 4, "population": 30}),
}
RELEASED = {
    "ts": "a7e4c66622c2a449",
    "ts-rw": "a93c4dba9aee266b",
    "ts-hw": "c3f1c9add57b8ce7",
    "ts-hw, long": "bede146477c0ceb1",
    "ts, thinned": "3d93b62eaeedcb9d",
    "spea": "71f1fd217289b80c",
    "mogls": "8041516bc47e67c5",
}


def digest(case):
    (n, o, m), options = CASES[case]
    values = np.arange(1, (o + m) * n + 1).reshape(-1, n) ** 3 % 1_000_003 % 91 + 10
    instance = gpu_mokp.Instance(values[:o], values[o:], values[o:].sum(axis=1) // 2)
    result = gpu_mokp.solve(instance, algorithm=case.split(",")[0], seed=7, **options)
    answer = result.objectives.tolist(), result.packed_selections.tolist(), result.evaluations
    return hashlib.sha256(repr(answer).encode()).hexdigest()[:16]


@pytest.mark.parametrize("case", CASES)
def test_the_result_is_the_released_one(case):
    assert digest(case) == RELEASED[case]
