import pytest

from gpu_mokp._cli.commands import doctor
from gpu_mokp._model.errors import BackendError, InfeasibleError, InputError


@pytest.mark.parametrize(
    ("error", "status"), [(BackendError, 1), (InputError, 2), (InfeasibleError, 3)]
)
def test_each_kind_of_error_has_its_status(cli, monkeypatch, error, status):
    def fail(**options):
        raise error("the cause")

    monkeypatch.setattr(doctor.command, "callback", fail)
    run = cli("doctor")
    assert (run.exit_code, run.stderr) == (status, "error: the cause\n")
