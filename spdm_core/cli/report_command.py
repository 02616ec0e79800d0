"""spdm report and spdm critical."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import spdm_core as spdm
from spdm_core.cli import shared
from spdm_core.cli.shared import Count, about, file_of, warn
from spdm_core.cli.terminal import doing, echo
from spdm_core.errors import InputError
from spdm_core.wording import counted, money


def report(
    scenario: Annotated[Path, file_of("A .spdm scenario.")],
    result: Annotated[Path, file_of("Its result file, or a .spdm file with a result.")],
    out: Annotated[Path, about("A .html, .csv, .geojson or .gpkg file; .gif for a .spdm result.")],
    crews: Annotated[Count, about("How many crews, in place of the scenario's.")] = None,
    schedule: Annotated[Path | None, about("From spdm schedule --plan; or one is found.")] = None,
    work_orders: Annotated[bool, about("Write each crew's work order.", "--work-orders")] = False,
    sure_bets: Annotated[bool, about("Plan six more times, to mark them.", "--sure-bets")] = False,
    by_district: Annotated[bool, about("Write a row a district, as CSV.", "--by-district")] = False,
    since: Annotated[Path | None, about("An earlier .spdm file. Write what has changed.")] = None,
    since_result: Annotated[Path | None, about("Its plan, if it does not hold one.")] = None,
) -> None:
    """Write a plan as a report, a table or a map layer."""
    from spdm_core.analysis.programme.programme import programmes
    from spdm_core.analysis.programme.sure_bets import trials_for
    from spdm_core.publishing.exports import csv_bytes, export
    from spdm_core.reading.json_files import is_scenario, read_json, write_bytes
    from spdm_core.reading.source import naming
    from spdm_core.scenario.model.outcome import outcome_of
    from spdm_core.scenario.storage.scenario_file import work_in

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
    shared.check_output(out, scenario, result, schedule, since, since_result)
    if not (subject := shared.read_solvable(scenario, out).scenario):
        raise InputError(f"{scenario}: is a problem file, but a report needs a .spdm scenario.")
    plan = spdm.read_result(result)
    if crews is not None:
        subject = replace(subject, crews=replace(subject.crews, count=crews))
    with naming(result):
        outcome = outcome_of(subject, plan)
        if out.suffix.lower() == ".gif" and is_scenario(document := read_json(result)):
            outcome = work_in(document)[0].current_outcome or outcome
    if not math.isclose(planned := outcome.scenario.money, subject.money):
        its, own = (money(x, subject.catalogue.currency) for x in (planned, subject.money))
        warn([f"The report is for the result's budget of {its}, not the scenario's {own}."])
    doing("Planning six more times" if sure_bets else f"Preparing {out.name}")
    given = spdm.read_schedule(schedule) if schedule else None
    if by_district:
        if not subject.districts:
            warn(["There are no districts, so the rows are parts of town. Build with --districts."])
        write_bytes(out, csv_bytes(spdm.district_table(outcome.scenario, plan)))
    elif since:
        earlier = spdm.read_scenario(since), spdm.read_result(since_result or since)
        with naming(since):
            echo(spdm.what_changed(earlier, (subject, plan), out).summary)
    elif work_orders:
        from spdm_core.publishing.work_orders import work_orders_bytes

        write_bytes(out, work_orders_bytes(next(programmes(outcome, subject.crews, given=given))))
    else:
        trials = list(trials_for(outcome)) if sure_bets else []
        export(outcome, out, given, trials, doing)
    echo(f"Wrote {out}.")


def critical(
    file: shared.SolvableFile,
    out: Annotated[Path, about("A .csv file; or for a scenario, .geojson or .gpkg.")],
    plan: Annotated[Path | None, about("A result, whose works count as done.")] = None,
) -> None:
    """Find the roads whose loss would hurt most, before or after a plan."""
    from spdm_core.analysis.metrics.weak_points import IN_TRAFFIC, WeakPoints, weak_points
    from spdm_core.problem.evaluation import check_result
    from spdm_core.publishing.exports import csv_bytes, geojson_bytes, geopackage_bytes
    from spdm_core.reading.json_files import write_bytes
    from spdm_core.reading.source import naming

    shared.check_output(out, file, plan)
    (problem, scenario, _), suffix = shared.read_solvable(file, out), out.suffix.lower()
    if suffix not in (endings := (".csv", ".geojson", ".gpkg") if scenario else (".csv",)):
        raise InputError(f"{out}: the name must end in {' or '.join(endings)}.")
    if plan and (result := spdm.read_result(plan)):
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
