"""spdm app, spdm compile and spdm lessons."""

import os
import sys
import time
from pathlib import Path
from typing import Annotated

import typer

from spdm_core.cli.terminal import doing, echo
from spdm_core.publishing.resources.assets import site_folder


def app(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 8501,
    host: Annotated[
        str, typer.Option(help="The address to listen on. There is no login.")
    ] = "127.0.0.1",
) -> None:
    """Start the dashboard."""
    doing("")
    script = str(site_folder() / "app.py")
    options = [f"--server.port={port}", f"--server.address={host}"]
    # Without this, a server that listens everywhere asks a public service for its own address.
    options.append(f"--browser.serverAddress={'localhost' if host in ('0.0.0.0', '::') else host}")
    command = [sys.executable, "-m", "streamlit", "run", script, *options]
    if os.name == "nt":
        import subprocess

        sys.exit(subprocess.call(command))
    os.execv(sys.executable, command)


def compile_now() -> None:
    """Compile the solver now, so that the first run need not wait."""
    from spdm_core import paper_grid, weak_points
    from spdm_core.runtime.precompiling import precompile
    from spdm_core.scheduling import scheduler
    from spdm_core.solver import solving
    from spdm_core.solver.congested import exercise_congestion

    began = time.perf_counter()
    echo("Preparing the solver. The first time takes up to a minute.")
    rarer = solving.exercise_paper_em, exercise_congestion, scheduler.exercise_stretches
    precompile(solving.exercise_tight_em, *rarer, solving.exercise_search)
    scheduler.compile_schedule_kernels()
    weak_points(paper_grid(2))
    echo(f"Ready after {time.perf_counter() - began:.1f} s.")


def lessons(
    out: Annotated[Path, typer.Option(help="The folder to write; it is made if it is missing.")],
) -> None:
    """Write the course as static pages, which open from disk or any web host."""
    from spdm_core.teaching.static_site import write_course

    doing("Writing the lessons")
    write_course(out)
    echo(f"Wrote the lessons. Open {out / 'index.html'}.")
