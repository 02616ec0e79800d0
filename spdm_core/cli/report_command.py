"""spdm report."""

from pathlib import Path
from typing import Annotated

import typer

from spdm_core.cli.shared import check_output


def report(
    scenario: Annotated[Path, typer.Argument(help="A .spdm scenario.", readable=False)],
    result: Annotated[
        Path, typer.Argument(help="Its result file, or a .spdm file with a result.", readable=False)
    ],
    out: Annotated[
        Path, typer.Option(help="A .html, .csv, .geojson or .gpkg file; .gif needs a .spdm result.")
    ],
) -> None:
    """Write a plan as a report, a table or a map layer."""
    from spdm_core.problem.result import read_result
    from spdm_core.publishing.report import export, outcome_of
    from spdm_core.reading.json_files import is_scenario, read_json
    from spdm_core.reading.source import naming
    from spdm_core.scenario.outcome import Outcome
    from spdm_core.scenario.saving import from_document, read_scenario

    check_output(out, scenario, result)
    subject, plan = read_scenario(scenario), read_result(result)
    with naming(result):
        outcome = outcome_of(subject, plan)
        if out.suffix.lower() == ".gif" and is_scenario(document := read_json(result)):
            saved = from_document(document)
            outcome = saved if isinstance(saved, Outcome) else outcome
    export(outcome, out)
    typer.echo(f"Wrote {out}.")
