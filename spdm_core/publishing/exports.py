"""The plan as files for spreadsheets and GIS."""

import io
import json
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from spdm_core.analysis.narrative.provenance import credit_line
from spdm_core.analysis.programme.packages import numbered_packages
from spdm_core.analysis.programme.programme import (
    Programme,
    outcome_in,
    package_numbers,
    programmes,
)
from spdm_core.analysis.programme.projects import projects_in
from spdm_core.analysis.programme.sure_bets import Trial
from spdm_core.analysis.studies.budget_stops import budget_stops
from spdm_core.errors import InputError
from spdm_core.networks.model.network import Network
from spdm_core.problem.result import Result
from spdm_core.reading.geography import LON_LAT
from spdm_core.reading.json_files import write_bytes
from spdm_core.reading.source import FilePath
from spdm_core.scenario.model.damage import SEVERITIES
from spdm_core.scenario.model.outcome import Outcome, outcome_of
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.model.work_log import UNDER_WAY, line_of
from spdm_core.scheduling.model.schedule import Schedule


def repairs_table(plan: Programme | Outcome) -> pd.DataFrame:
    """One row a repaired road, indexed by road, in the order of the packages."""
    outcome = outcome_in(plan)
    scenario = outcome.scenario
    actions = outcome.result.actions
    packages = numbered_packages(outcome)
    projects = [
        each for own in packages.values() for each in projects_in(scenario, actions, own.roads)
    ]
    network, numbers = scenario.network, package_numbers(outcome)
    owners = [project for project in projects for _ in project.roads]
    roads = np.array([road for project in projects for road in project.roads], dtype=np.int64)
    table = network.roads.iloc[roads]
    columns: dict[str, Any] = {
        "project": np.repeat(np.arange(1, len(projects) + 1), [len(p.roads) for p in projects]),
        "street": [project.street for project in owners],
        "action": [project.action for project in owners],
        "damage": np.array(SEVERITIES)[scenario.costed_damage.severities[roads]],
        "length_m": table["length_m"].to_numpy().round(1),
        "cost": scenario.costs[roads, actions[roads]].round(2),
        "currency": [scenario.catalogue.currency] * len(roads),
        "road": roads,
        "osm_id" if network.source == "openstreetmap" else "source_id": list(table["id"]),
        "highway": list(table["highway"]),
        "attribution": [credit_line(scenario)] * len(roads),
        "package": numbers[roads],
        "package_name": [packages[number].name for number in numbers[roads]],
    }
    if (chances := scenario.current_damage.chances) is not None:
        columns["chance_of_damage"] = (1 - chances[roads, 0]).round(3)
        columns["chance_of_closure"] = chances[roads, 3:].sum(axis=1).round(3)
    if isinstance(plan, Programme):
        jobs = plan.jobs.loc[roads]
        columns |= {name: jobs[name].to_numpy().round(3) for name in ("crew", "start", "end")}
    else:
        ratios = [packages[number].ratio for number in numbers[roads]]
        columns["package_benefit_cost"] = [
            None if math.isnan(r) else float(f"{r:.4g}") for r in ratios
        ]
    return pd.DataFrame(columns, index=roads)


def works_table(plan: Programme | Outcome) -> pd.DataFrame:
    """The repairs, with the columns that `read_progress` reads back, then the finished works."""
    table, scenario = repairs_table(plan), outcome_in(plan).scenario
    if scenario.protection:
        return table
    network, log = scenario.network, scenario.progress
    begun = {w.road: w for w in log.works if w.status == UNDER_WAY and w.road in log.prices}
    table = table.assign(
        status=[UNDER_WAY if road in begun else "" for road in table.index],
        actual_cost=pd.Series(
            {road: work.actual_cost for road, work in begun.items()}, dtype=float
        ),
        per_usd=scenario.catalogue.per_usd,
        basis=scenario.basis,
        wkt=[line_of(network, road) for road in table.index],
    )
    ended = [work for work in log.works if work.has_news and begun.get(work.road) is not work]
    rows = [
        work.model_dump() | {"project": len(table) + row, "osm_id": work.source_id}
        for row, work in enumerate(ended, start=1)
    ]
    whole = pd.DataFrame([*table.to_dict("records"), *rows], columns=table.columns)
    amounts = {name: whole[name].astype(float).round(2) for name in ("cost", "actual_cost")}
    return whole.assign(**amounts).convert_dtypes() if rows else table


def inert(table: pd.DataFrame) -> pd.DataFrame:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""

    def guarded(cell: Any) -> Any:
        risky = isinstance(cell, str) and (
            cell.lstrip()[:1] in tuple("=+-@") or cell[:1] in ("\t", "\r")
        )
        return f"'{cell}" if risky else cell

    return table.map(guarded).rename(columns=guarded)


def csv_bytes(table: pd.DataFrame) -> bytes:
    """With a byte-order mark, without which Excel garbles accents."""
    return inert(table).to_csv(index=False).encode("utf-8-sig")


def _curves(network: Network, table: pd.DataFrame) -> list[Any]:
    starts, points, _ = network.lines
    curves = [shapely.LineString(points[starts[road] : starts[road + 1]]) for road in table.index]
    return [*map(_cut_at_antimeridian, curves)] if network.geographic else curves


def _cut_at_antimeridian(curve: Any) -> Any:
    """RFC 7946 asks for this, as a map would draw the road around the world."""
    x, y = shapely.get_coordinates(curve).T
    if np.ptp(x) <= 180:
        return curve
    whole = shapely.LineString(np.column_stack([x % 360, y]))
    west, east = (shapely.clip_by_rect(whole, edge, -90, edge + 180, 90) for edge in (0, 180))
    parts = shapely.get_parts([west, shapely.affinity.translate(east, -360)])
    return shapely.multilinestrings(parts[~shapely.is_empty(parts)])


def geojson_bytes(network: Network, table: pd.DataFrame) -> bytes:
    """GeoJSON holds only degrees, so lines with no place on Earth go into the property `wkt`."""
    placed = network.geographic
    features = [
        {
            "type": "Feature",
            "properties": row if placed else row | {"wkt": curve.wkt},
            "geometry": shapely.geometry.mapping(curve) if placed else None,
        }
        for row, curve in zip(table.to_dict("records"), _curves(network, table), strict=True)
    ]
    return json.dumps(
        {"type": "FeatureCollection", "features": features}, ensure_ascii=False
    ).encode()


def geopackage_bytes(network: Network, table: pd.DataFrame, name: str = "repairs") -> bytes:
    import geopandas

    buffer, crs = io.BytesIO(), LON_LAT if network.geographic else None
    layer = geopandas.GeoDataFrame(table, geometry=_curves(network, table), crs=crs)
    kind = "MultiLineString" if (layer.geom_type == "MultiLineString").any() else "LineString"
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        layer.to_file(buffer, driver="GPKG", layer=name, index=False, geometry_type=kind)
    return buffer.getvalue()


EXPORTS: dict[str, Callable[[Programme | Outcome], bytes]] = {
    ".csv": lambda plan: csv_bytes(works_table(plan)),
    ".geojson": lambda plan: geojson_bytes(outcome_in(plan).scenario.network, repairs_table(plan)),
    ".gpkg": lambda plan: geopackage_bytes(outcome_in(plan).scenario.network, repairs_table(plan)),
}


def export(
    outcome: Outcome,
    path: FilePath,
    schedule: Schedule | None = None,
    trials: Sequence[Trial] = (),
    say: Callable[[str], object] = lambda status: None,
) -> None:
    """Write the format that `path` ends in. Only pictures and pages load what draws them."""
    if (suffix := Path(path).suffix.lower()) == ".gif":
        from spdm_core.publishing.static_map.gif import gif_bytes

        return write_bytes(path, gif_bytes(outcome))
    if suffix not in (".html", *EXPORTS):
        raise InputError(f"{path}: the name must end in one of .html, {', '.join(EXPORTS)}, .gif.")
    say("Scheduling the crews")
    plans: Iterator[Programme | Outcome] = iter([outcome])
    if schedule or not outcome.scenario.protection:
        plans = programmes(outcome, outcome.scenario.crews, given=schedule)
    if suffix != ".html":
        return write_bytes(path, EXPORTS[suffix](next(plans)))
    from spdm_core.publishing.report import html_bytes

    # Only the report tells what more crews would do.
    *_, plan = plans
    stops = dict(budget_stops(outcome_in(plan), say=say))
    say("Writing the report")
    return write_bytes(path, html_bytes(plan, trials, stops))


def write_report(
    scenario: Scenario, result: Result, path: FilePath, *, schedule: Schedule | None = None
) -> None:
    """Write a plan as a report, a table or a map layer.

    Args:
        scenario: what was planned for.
        result: the plan, from `solve(scenario.problem)`.
        path: the file. Its ending chooses the format: .html, .csv, .geojson or .gpkg.
        schedule: the order of the plan's works. By default one is found for the scenario's crews.
    """
    export(outcome_of(scenario, result), path, schedule)
