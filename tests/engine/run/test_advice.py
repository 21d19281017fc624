import pytest

from gpu_mokp import MokpError, generate, solve
from gpu_mokp._engine.run import run


@pytest.mark.parametrize("exact", [False, True])
def test_a_run_that_found_nothing_advises_only_what_is_untried(monkeypatch, exact):
    monkeypatch.setattr(run, "final_front", lambda *_: None)
    with pytest.raises(MokpError, match="allow it longer") as caught:
        solve(generate(200, seed=0), iterations=0, exact=exact)
    assert ("--exact" in str(caught.value)) != exact
