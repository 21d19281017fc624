import pickle
from dataclasses import FrozenInstanceError, replace

import pytest

from gpu_mokp._model.frozen import frozen


@frozen
class Pair:
    first: int
    second: int = 2


def test_it_is_made_copied_and_pickled_as_a_dataclass_is():
    pairs = Pair(1), Pair(second=2, first=1), replace(Pair(5), first=1)
    for pair in (*pairs, pickle.loads(pickle.dumps(Pair(1, 2)))):
        assert list(vars(pair).items()) == [("first", 1), ("second", 2)]
    with pytest.raises(FrozenInstanceError):
        Pair(1).first = 3


@pytest.mark.parametrize(
    ("values", "named"), [((), {}), ((1, 2, 3), {}), ((1,), {"first": 1}), ((1,), {"third": 3})]
)
def test_wrong_arguments_are_refused(values, named):
    with pytest.raises(TypeError, match="Pair takes"):
        Pair(*values, **named)
