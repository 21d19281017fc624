import numpy as np
import pytest

from gpu_mokp import Certificate
from gpu_mokp._io.wording import describe_certificate, number


@pytest.mark.parametrize(
    ("gap", "share", "expected"),
    [
        (0.001201, None, "within 0.13% of optimal in each of 3 directions"),
        (0.0, None, "within 0% of"),
        (1e-9, None, "within 0.0000001% of"),
        (0.1, 0.99999649, "at least 99.99964% of the optimal hypervolume; within 10%"),
        (0.1, 1 - 1e-15, "at least 99.999999% of"),
        (0.1, 0.8799, "at least 87% of"),
    ],
)
def test_rounding_never_strengthens_a_certificate(gap, share, expected):
    certificate = Certificate(
        gap=gap, hypervolume_share=share, exact=False, directions=np.eye(3), bounds=np.ones(3)
    )
    assert expected in describe_certificate(certificate)


@pytest.mark.parametrize(
    ("value", "text"),
    [(2**53 - 1, "9,007,199,254,740,991"), (2500.0, "2,500"), (1e-7, "0.0000001"), (-0.0, "0")],
)
def test_numbers_keep_every_digit(value, text):
    assert number(value) == number(np.array(value)[()]) == text
