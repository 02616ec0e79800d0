"""Taking a plan away: a report that opens offline and prints well, and every other export."""

from collections.abc import Callable
from pathlib import Path

import jinja2
import numpy as np
import pandas as pd

from spdm_core import wording
from spdm_core.analysis.assumptions import assumptions, data_notes
from spdm_core.analysis.impact import chosen_minutes, impact_of
from spdm_core.analysis.works import works_table
from spdm_core.arrays import Bools
from spdm_core.errors import InputError
from spdm_core.networks.credit import licence_of
from spdm_core.problem.evaluation import check_result
from spdm_core.problem.result import Result
from spdm_core.publishing.animation import gif_bytes
from spdm_core.publishing.colours import LIGHT
from spdm_core.publishing.drawing import Sheet
from spdm_core.publishing.exports import csv_bytes, geojson_bytes, geopackage_bytes, repairs_table
from spdm_core.publishing.tables import access_table
from spdm_core.reading.json_files import write_bytes
from spdm_core.reading.notes import routine_in, warnings_in
from spdm_core.reading.source import FilePath
from spdm_core.scenario.damage import CLOSED
from spdm_core.scenario.outcome import Outcome
from spdm_core.scenario.scenario import Scenario

_MAP_SIDE = 1400
_TRIPS_LISTED = 20
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("spdm_core.publishing", "."),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
)


def html_bytes(outcome: Outcome) -> bytes:
    scenario, impact = outcome.scenario, impact_of(outcome)
    trips, unit = impact.trip_table(), impact.unit_heading
    saved = (trips[unit] * (trips["Damaged (min)"] - trips["Repaired (min)"])).fillna(0).to_numpy()
    cut_off = trips[np.isinf(impact.after)].nlargest(_TRIPS_LISTED, unit)
    page = _TEMPLATES.get_template("report.html").render(
        name=scenario.name,
        headline=impact.headline(),
        times=impact.times_note(),
        proof=wording.proof(outcome.result.gap),
        maps=_maps(outcome),
        side=_MAP_SIDE,
        works=_printed(works_table(outcome)),
        summary=_printed(access_table(impact, chosen_minutes(scenario))),
        groups=_printed(impact.group_table()) if any(scenario.trips.groups) else None,
        gainers=_printed(trips.iloc[np.argsort(-saved)[: min(_TRIPS_LISTED, (saved > 0).sum())]]),
        cut_off=_printed(cut_off[["Trip", "From", "To", unit]]),
        assumptions=assumptions(scenario),
        warnings=warnings_in(data_notes(scenario)),
        notes=routine_in(data_notes(scenario)),
        attribution=scenario.network.attribution,
        licence=licence_of(scenario.network.attribution),
    )
    return page.encode()


def _printed(table: pd.DataFrame) -> dict[str, object]:
    def cell(name: str, value: object) -> str:
        if isinstance(value, str):
            return value
        places = 1 if name.endswith("(min)") or name == "Weight" else 0
        return "cut off" if value != value else f"{value:,.{places}f}"

    return {
        "columns": [(name, pd.api.types.is_numeric_dtype(table[name])) for name in table],
        "rows": [[cell(str(n), v) for n, v in row.items()] for row in table.to_dict("records")],
    }


def _maps(outcome: Outcome) -> dict[str, object]:
    scenario, network = outcome.scenario, outcome.scenario.network
    sheet = Sheet(network, _MAP_SIDE, _MAP_SIDE, 30)
    severities = scenario.current_damage.severities
    actions = outcome.result.actions[: len(severities)]
    slowed, closed = (severities > 0) & (severities < CLOSED), severities == CLOSED

    def layer(label: str, colour: str, width: float, roads: Bools) -> dict[str, object]:
        path = sheet.svg_path(np.flatnonzero(roads))
        return {
            "label": label,
            "colour": colour,
            "width": round(width * sheet.stroke, 1),
            "d": path,
        }

    def damage(roads: Bools) -> list[dict[str, object]]:
        return [
            layer("Slowed", LIGHT.damage[1], 1.7, slowed & roads),
            layer("Closed", LIGHT.damage[3], 1.7, closed & roads),
        ]

    repairs = [
        layer(action.name, LIGHT.action(number), 4, actions == number)
        for number, action in enumerate(scenario.catalogue.actions, start=1)
    ]
    ys = sheet.place(network.flat(network.lines.points))[:, 1]
    return {
        "base": layer("Road", LIGHT.road, 1, severities >= 0),
        "top": int(ys.min()) - 30,
        "height": int(np.ptp(ys)) + 60,
        "views": {
            "Before repair": damage(actions >= 0),
            "After repair": damage(actions == 0) + repairs,
        },
    }


EXPORTS: dict[str, Callable[[Outcome], bytes]] = {
    ".html": html_bytes,
    ".csv": lambda outcome: csv_bytes(repairs_table(outcome)),
    ".geojson": geojson_bytes,
    ".gpkg": geopackage_bytes,
    ".gif": gif_bytes,
}


def export(outcome: Outcome, path: FilePath) -> None:
    if (suffix := Path(path).suffix.lower()) not in EXPORTS:
        raise InputError(f"{path}: the name must end in one of {', '.join(EXPORTS)}.")
    write_bytes(path, EXPORTS[suffix](outcome))


def write_report(scenario: Scenario, result: Result, path: FilePath) -> None:
    """Write the plan as .html, .csv, .geojson or .gpkg, by the name's extension."""
    export(outcome_of(scenario, result), path)


def outcome_of(scenario: Scenario, result: Result) -> Outcome:
    """Pair a scenario with its result, at the budget that the result was planned for."""
    check_result(scenario.problem, result)
    return Outcome(
        scenario if result.budget is None else scenario.with_budget(result.budget), result
    )
