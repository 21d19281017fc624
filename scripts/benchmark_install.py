"""Seconds from an empty environment to a first front, with no cache. Use an idle machine."""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import click
from reporting import Table, Targets

ROOT = Path(__file__).resolve().parents[1]


def first_front(wheel: Path | None, **variables: str) -> tuple[float, float]:
    """Seconds to install, and to solve. With no wheel, a fresh clone is installed."""
    environment = os.environ | variables | {"PIP_NO_CACHE_DIR": "1", "PYTHONPATH": ""}
    with TemporaryDirectory() as folder:

        def run(*command: str | Path) -> str:
            done = subprocess.run(
                command, cwd=folder, env=environment, capture_output=True, text=True
            )
            if done.returncode:
                raise click.ClickException(done.stdout + done.stderr)
            return done.stdout

        programs = Path(folder, ".venv", "Scripts" if sys.platform == "win32" else "bin")
        if not wheel:
            run("git", "clone", ROOT, ".")
        started = time.perf_counter()
        run(sys.executable, "-m", "venv", ".venv")
        run(programs / "pip", "install", "--no-compile", *([wheel] if wheel else ["-e", "."]))
        installed = time.perf_counter()
        run(programs / "gpu-mokp", "solve", "--backend", "cpu")
        return installed - started, time.perf_counter() - installed


@click.command(help=__doc__)
@click.argument("wheel", type=click.Path(exists=True, resolve_path=True, path_type=Path))
def main(wheel: Path) -> None:
    table, targets = Table("From", "Install", "Solve", "In all", "Target"), Targets()
    for name, source, variables, most in (
        ("a wheel", wheel, {}, 20),
        ("a checkout", None, {}, 60),
        ("a checkout, with no compiler", None, {"CXX": "false"}, 60),
    ):
        install, solve = first_front(source, **variables)
        verdict = targets.check(name, install + solve <= most, f"at most {most}")
        table.row(name, f"{install:.1f}", f"{solve:.1f}", f"{install + solve:.1f}", verdict)
    targets.finish()


if __name__ == "__main__":
    main()
