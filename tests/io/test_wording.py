import numpy as np
import pytest

from gpu_mokp._io.wording import number


@pytest.mark.parametrize(
    ("value", "text"),
    [(2**53 - 1, "9,007,199,254,740,991"), (2500.0, "2,500"), (1e-7, "0.0000001"), (-0.0, "0")],
)
def test_numbers_keep_every_digit(value, text):
    assert number(value) == number(np.array(value)[()]) == text
