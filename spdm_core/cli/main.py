"""The spdm command. Each command imports the library when it runs, so that help is quick."""

import atexit
import functools
import gc
import io
import os
import sys
import warnings
from contextlib import nullcontext
from typing import Annotated

import typer

from spdm_core import __version__
from spdm_core.cli import (
    app_command,
    build_command,
    network_command,
    report_command,
    schedule_command,
    solve_command,
    sweep_command,
)
from spdm_core.cli.terminal import attended, doing, echo
from spdm_core.errors import DataWarning, SolverError, SpdmError
from spdm_core.reading.questions import Question, as_flags

cli = typer.Typer(
    help="Decide which damaged roads to repair within a budget.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
cli.command()(app_command.app)
cli.command()(solve_command.solve)
cli.command()(schedule_command.schedule)
cli.command()(network_command.network)
cli.command()(build_command.build)
cli.command()(sweep_command.sweep)
cli.command()(report_command.report)
cli.command()(report_command.critical)
cli.command()(app_command.lessons)
cli.command("compile")(app_command.compile_now)


def _print_version(asked: bool) -> None:
    if asked:
        echo(f"spdm {__version__}")
        raise typer.Exit


@cli.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Bad input exits with status 2, and a failed solver with 1; neither shows a traceback."""
    if arguments is None:
        # The process is ours. Collecting during imports and at exit took a quarter of a short run.
        gc.set_threshold(100_000, 5, 5)
        atexit.register(gc.freeze)
        # No matrix here is large enough for BLAS's threads, which spin for a while as they start.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        # A console in a code page cannot show every street's name.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        # Each command prints these itself.
        quiet = warnings.catch_warnings(action="ignore", category=DataWarning)
        with quiet, attended() if arguments is None else nullcontext():
            doing("Starting")
            cli(arguments, prog_name="spdm")
    except SpdmError as error:
        said = str(error)
        if isinstance(error, Question):
            said = error.told(functools.partial(as_flags, file=error.file))
        echo(f"Error: {said}", err=True)
        sys.exit(1 if isinstance(error, SolverError) else 2)
