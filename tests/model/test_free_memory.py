import pytest

from gpu_mokp import InputError, generate
from gpu_mokp._model import free_memory


def test_a_control_groups_limit_counts(tmp_path, monkeypatch):
    monkeypatch.setattr(free_memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(free_memory, "_OWN_CGROUPS", tmp_path / "own")
    (tmp_path / "own").write_text("0::/job/step\n")
    (tmp_path / "job/step").mkdir(parents=True)
    (tmp_path / "job/step/memory.max").write_text("max\n")
    (tmp_path / "job/memory.max").write_text("1000\n")
    assert free_memory.available_bytes() == 0
    with pytest.raises(InputError, match="more memory than is free"):
        generate(1000)
