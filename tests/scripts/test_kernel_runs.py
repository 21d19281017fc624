from contextlib import closing
from importlib import import_module
from pathlib import Path

from gpu_mokp._engine.backends.cpu import CpuDevice


def test_the_runs_that_check_a_wheel_launch_every_kernel(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts")
    runs, launch, launched = import_module("kernel_runs"), CpuDevice.launch, set()

    def noted(kernel, arguments, *sizes):
        launched.add(kernel.symbol)
        assert arguments.keys() == kernel.fields.keys()
        launch(device, kernel, arguments, *sizes)

    with closing(CpuDevice(1)) as device, runs.launches_going_to(noted):
        for run in runs.small_runs().values():
            run(backend="cpu")
    assert launched == runs.every_kernel()
