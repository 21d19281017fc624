"""The `gpu-mokp` command: finds its subcommands, and turns errors into messages and statuses."""

import io
import logging
import pkgutil
import sys
from importlib import import_module
from typing import Any

import click

from gpu_mokp._cli import commands
from gpu_mokp._model.errors import InfeasibleError, InputError, MokpError, notices
from gpu_mokp._model.version import VERSION

FAILED, BAD_INPUT, INFEASIBLE, INTERRUPTED = 1, 2, 3, 130


class _NoticeHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        click.echo(record.getMessage(), err=True)


def _status_of(error: MokpError) -> int:
    if isinstance(error, InfeasibleError):
        return INFEASIBLE
    return BAD_INPUT if isinstance(error, InputError) else FAILED


class _Commands(click.Group):
    def main(self, *arguments: Any, **options: Any) -> Any:
        # Windows gives a pipe or a file its local code page, which lacks most characters.
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        return super().main(*arguments, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        return import_module(f"{commands.__name__}.{cmd_name}").command

    def invoke(self, ctx: click.Context) -> Any:
        handler, level = _NoticeHandler(), notices.level
        notices.addHandler(handler)
        notices.setLevel(logging.INFO)
        try:
            return super().invoke(ctx)
        except MokpError as error:
            click.echo(f"error: {error}", err=True)
            ctx.exit(_status_of(error))
        except MemoryError:
            click.echo("error: out of memory", err=True)
            ctx.exit(FAILED)
        except KeyboardInterrupt:
            click.echo("interrupted", err=True)
            ctx.exit(INTERRUPTED)
        finally:
            notices.removeHandler(handler)
            notices.setLevel(level)


@click.group("gpu-mokp", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="gpu-mokp")
def main() -> None:
    """Find the Pareto front of a multi-objective knapsack problem, on GPU or CPU."""
