import logging
from pathlib import Path
from types import SimpleNamespace

import gpu_mokp
from gpu_mokp._cli import delivery


def test_an_output_never_replaces_the_instance_under_another_name(cli, tmp_path):
    instance, alias = tmp_path / "plan.json", tmp_path / "alias.json"
    assert cli("generate", "--items", 9, "--out", instance).exit_code == 0
    alias.hardlink_to(instance)  # as Plan.json and plan.json are on a Mac
    run = cli("solve", instance, "--out", alias)
    assert run.exit_code == 2
    assert "cannot be both the instance and an output" in run.stderr
    assert gpu_mokp.read(alias).n_items == 9


def test_the_resume_command_is_quoted_for_windows(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(delivery, "sys", SimpleNamespace(platform="win32"))
    (checkpoint := Path("my run.ckpt")).touch()
    with caplog.at_level(logging.INFO, "gpu_mokp"):
        delivery._say_how_to_resume([Path(r"out\front.json")], checkpoint)
    assert caplog.messages == [r'to go on: gpu-mokp resume "my run.ckpt" --out out\front.json']
