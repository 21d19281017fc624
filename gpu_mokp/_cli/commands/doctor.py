"""`gpu-mokp doctor`."""

import platform
from contextlib import closing

import click

from gpu_mokp._model.choices import BACKENDS
from gpu_mokp._model.errors import BackendError, MokpError
from gpu_mokp._model.version import VERSION


@click.command("doctor", short_help="Check each backend against NumPy, and measure its speed.")
@click.option(
    "--compare",
    is_flag=True,
    help="Also time five real workloads on the CPU and the GPU, as a Markdown table.",
)
def command(compare: bool) -> None:
    """Report which backends run here, check each against NumPy, and measure its speed.

    A backend that is missing is no failure; one that is there and goes wrong is.
    """
    from gpu_mokp._engine.backends import BrokenDevice, open_backend
    from gpu_mokp._engine.doctor import disagreements, evaluations_per_second

    click.echo(f"gpu-mokp {VERSION}, Python {platform.python_version()}, {platform.machine()}")
    broken, working = [], set()
    for name in BACKENDS[1:]:
        try:
            backend = open_backend(name)
        except BackendError as error:
            is_broken = isinstance(error.__cause__, BrokenDevice)
            click.echo(f"{name:<6} {'FAILED' if is_broken else 'not available'}: {error.__cause__}")
            if is_broken:
                broken.append(name)
            continue
        click.echo(f"{name:<6} {backend.description}")
        try:
            with closing(backend):
                if name != "numpy":
                    if wrong := disagreements(backend):
                        raise BackendError(f"differs from NumPy in {', '.join(map(str, wrong))}")
                    click.echo("       matches NumPy in 32- and 64-bit arithmetic")
                speeds = (f"{a} {evaluations_per_second(backend, a):.2g}" for a in ("ts", "guided"))
                click.echo(f"       evaluations a second: {', '.join(speeds)}")
            working.add(name)
        except BackendError as error:
            click.echo(f"       FAILED: {error}")
            broken.append(name)
    if broken:
        raise MokpError(f"do not use the {' or '.join(broken)} backend on this machine")
    if compare:
        from gpu_mokp._engine.workloads import comparison

        if "cpu" not in working:
            raise MokpError("--compare needs the cpu backend")
        click.echo()
        for line in comparison("cuda" in working):
            click.echo(line)
