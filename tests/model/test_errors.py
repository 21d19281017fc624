import sys

import pytest

from gpu_mokp import MokpError
from gpu_mokp._model.errors import import_extra


def test_a_missing_extra_gives_a_command_that_works_outside_a_checkout(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(MokpError, match=r"from the extra plot: run pip install matplotlib$"):
        import_extra("matplotlib.figure", "plot", "plotting")
