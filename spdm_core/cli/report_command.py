"""spdm report and spdm critical."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from spdm_core.cli.shared import SolvableFile, check_output, read_solvable, warn
from spdm_core.cli.terminal import doing, echo
from spdm_core.errors import InputError
from spdm_core.wording import counted, money


def report(
    scenario: Annotated[Path, typer.Argument(help="A .spdm scenario.", readable=False)],
    result: Annotated[
        Path, typer.Argument(help="Its result file, or a .spdm file with a result.", readable=False)
    ],
    out: Annotated[
        Path, typer.Option(help="A .html, .csv, .geojson or .gpkg file; .gif needs a .spdm result.")
    ],
    crews: Annotated[
        int | None, typer.Option(help="How many crews work at once, in place of the scenario's.")
    ] = None,
    schedule: Annotated[
        Path | None,
        typer.Option(help="From spdm schedule --plan. Without one, a schedule is found now."),
    ] = None,
    work_orders: Annotated[
        bool, typer.Option("--work-orders", help="Write each crew's work order instead.")
    ] = False,
    sure_bets: Annotated[
        bool, typer.Option("--sure-bets", help="Plan six more times, and mark the sure bets.")
    ] = False,
    by_district: Annotated[
        bool, typer.Option("--by-district", help="Write one row a district, as CSV.")
    ] = False,
    since: Annotated[
        Path | None,
        typer.Option(help="An earlier .spdm file. Write what has changed since its plan."),
    ] = None,
    since_result: Annotated[
        Path | None, typer.Option(help="That plan, if the earlier file does not hold it.")
    ] = None,
) -> None:
    """Write a plan as a report, a table or a map layer."""
    from spdm_core.analysis.metrics.districts import district_table
    from spdm_core.analysis.programme.programme import programmes
    from spdm_core.analysis.programme.sure_bets import trials_for
    from spdm_core.publishing.exports import csv_bytes, export
    from spdm_core.reading.json_files import is_scenario, read_json, write_bytes
    from spdm_core.reading.source import naming
    from spdm_core.scenario.model.outcome import outcome_of
    from spdm_core.scenario.storage.scenario_file import read_result, read_scenario, work_in
    from spdm_core.scenario.storage.work import Work
    from spdm_core.scheduling.model.schedule import read_schedule

    if schedule and crews is not None:
        raise InputError("A schedule has its own crews. Give either --schedule or --crews.")
    if sum(map(bool, (work_orders, sure_bets, by_district, since))) > 1:
        raise InputError("Give only one of --work-orders, --sure-bets, --by-district and --since.")
    if (since and schedule) or (since_result and not since):
        raise InputError("--since-result goes with --since, and --schedule does not.")
    if (work_orders or sure_bets or since) and out.suffix.lower() != ".html":
        raise InputError("--work-orders, --sure-bets and --since write a page. End --out in .html.")
    if by_district and out.suffix.lower() != ".csv":
        raise InputError("--by-district writes a table. End --out in .csv.")
    check_output(out, scenario, result, schedule, since, since_result)
    if not isinstance(work := read_solvable(scenario, out), Work):
        raise InputError(f"{scenario}: is a problem file, but a report needs a .spdm scenario.")
    subject, plan = work.scenario, read_result(result)
    if crews is not None:
        subject = replace(subject, crews=replace(subject.crews, count=crews))
    with naming(result):
        outcome = outcome_of(subject, plan)
        if out.suffix.lower() == ".gif" and is_scenario(document := read_json(result)):
            outcome = work_in(document)[0].current_outcome or outcome
    if not math.isclose(planned := outcome.scenario.money, subject.money):
        its, own = (
            money(amount, subject.catalogue.currency) for amount in (planned, subject.money)
        )
        warn([f"The report is for the result's budget of {its}, not the scenario's {own}."])
    doing("Planning six more times" if sure_bets else f"Preparing {out.name}")
    given = read_schedule(schedule) if schedule else None
    if by_district:
        if not subject.districts:
            warn(["There are no districts, so the rows are parts of town. Build with --districts."])
        write_bytes(out, csv_bytes(district_table(outcome.scenario, plan)))
    elif since:
        from spdm_core.publishing.what_changed import what_changed

        earlier = read_scenario(since), read_result(since_result or since)
        with naming(since):
            echo(what_changed(earlier, (subject, plan), out).summary)
    elif work_orders:
        from spdm_core.publishing.work_orders import work_orders_bytes

        write_bytes(out, work_orders_bytes(next(programmes(outcome, subject.crews, given=given))))
    else:
        trials = list(trials_for(outcome)) if sure_bets else []
        export(outcome, out, given, trials, doing)
    echo(f"Wrote {out}.")


def critical(
    file: SolvableFile,
    out: Annotated[Path, typer.Option(help="A .csv file; or for a scenario, .geojson or .gpkg.")],
    plan: Annotated[
        Path | None, typer.Option(help="A result, whose works count as done.", readable=False)
    ] = None,
) -> None:
    """Find the roads whose loss would hurt most, before or after a plan."""
    from spdm_core.analysis.metrics.weak_points import IN_TRAFFIC, WeakPoints, weak_points
    from spdm_core.problem.evaluation import check_result
    from spdm_core.publishing.exports import csv_bytes, geojson_bytes, geopackage_bytes
    from spdm_core.reading.json_files import write_bytes
    from spdm_core.reading.source import naming
    from spdm_core.scenario.storage.scenario_file import read_result
    from spdm_core.scenario.storage.work import Work

    check_output(out, file, plan)
    posed, suffix = read_solvable(file, out), out.suffix.lower()
    scenario, problem = (
        (posed.scenario, posed.scenario.problem) if isinstance(posed, Work) else (None, posed)
    )
    if suffix not in (endings := (".csv", ".geojson", ".gpkg") if scenario else (".csv",)):
        raise InputError(f"{out}: the name must end in {' or '.join(endings)}.")
    if plan and (result := read_result(plan)):
        with naming(plan):
            check_result(problem, result)
    doing("Trying the loss of each road")
    table = weak_points(scenario or problem, result.actions if plan else None)
    data = csv_bytes(table)
    if scenario and suffix != ".csv":
        layer = scenario.network, table.set_index(table["road"].to_numpy())
        data = (
            geopackage_bytes(*layer, "weak_points") if suffix == ".gpkg" else geojson_bytes(*layer)
        )
    write_bytes(out, data)
    if problem.capacities is not None:
        warn([IN_TRAFFIC])
    if scenario and not scenario.protection:
        echo(WeakPoints(scenario, table).headline)
    echo(f"Wrote {out}, with {counted(len(table), 'road')}.")
