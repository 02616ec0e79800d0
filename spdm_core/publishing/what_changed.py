"""One page on how two plans of a town differ, to send to a manager."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from markupsafe import Markup

from spdm_core import wording
from spdm_core.analysis.metrics import headings
from spdm_core.analysis.metrics.impact import rounded
from spdm_core.analysis.narrative.provenance import credit_line, provenance_line
from spdm_core.analysis.programme.changes import ADDED, CHANGED, DONE, DROPPED, NEW, SAME, Changes
from spdm_core.analysis.programme.programme import Programme, day_of, programmes
from spdm_core.problem.result import Result
from spdm_core.publishing.charts.tables import html_table, side_by_side
from spdm_core.publishing.resources import svg
from spdm_core.publishing.resources.colours import LIGHT
from spdm_core.publishing.resources.templates import rendered
from spdm_core.publishing.static_map.sheet import Sheet
from spdm_core.reading.json_files import write_bytes
from spdm_core.reading.source import FilePath
from spdm_core.scenario.model.outcome import outcome_of
from spdm_core.scenario.model.scenario import Scenario

# Each kind's label, and its colour among a palette's series.
KINDS = {
    SAME: ("Unchanged", 5),
    DONE: ("Done", 2),
    CHANGED: ("Another action", 3),
    DROPPED: ("Dropped", 1),
    ADDED: ("Added", 0),
}
NOTE = "A reason is the likeliest one. Days count from each plan's own first day."
# So many fit one page.
_WORKS_PRINTED, _AREAS_LISTED = 12, 5


def what_changed(
    before: tuple[Scenario, Result], after: tuple[Scenario, Result], path: FilePath | None = None
) -> Changes:
    """Compare two plans of one town. Their roads are matched by where they lie.

    Args:
        before, after: each a scenario and its result.
        path: an HTML file, for one page with the works, people, money and days that differ.

    Returns:
        The differences, as data.
    """
    changes = Changes(outcome_of(*before), outcome_of(*after))
    if path is not None:
        write_bytes(path, changes_bytes(changes, programmes_of(changes)))
    return changes


def programmes_of(changes: Changes) -> list[Programme]:
    """Return both plans' schedules. Protection has none."""
    plans = changes.before, changes.after
    if any(plan.scenario.protection for plan in plans):
        return []
    return [next(programmes(plan, plan.scenario.crews)) for plan in plans]


def changes_bytes(changes: Changes, schedules: Sequence[Programme]) -> bytes:
    scenario = changes.after.scenario
    return rendered(
        "changes",
        name=scenario.name,
        summary=changes.summary,
        tally=changes.tally,
        map=_map(changes),
        legend=[
            (label, LIGHT.series[n]) for k, (label, n) in KINDS.items() if changes.roads[k].size
        ],
        figures=figures_table(changes, schedules),
        areas=areas_table(changes),
        works=changed_works_table(changes, _WORKS_PRINTED),
        note=NOTE,
        provenance=provenance_line(scenario),
        credits=credit_line(scenario),
    ).encode()


def figures_table(changes: Changes, schedules: Sequence[Programme]) -> str:
    plans = {"Before": changes.before, "After": changes.after}
    table = side_by_side(plans, changes.after.scenario).set_index(headings.MEASURE)
    if any(floors := [plan.scenario.floor for plan in plans.values()]):
        table.loc["Floor"] = [f"{100 * floor:g}%" if floor else "–" for floor in floors]
    if schedules:
        nine = [f"day {own.best.milestone:,}" if own.best.helps else "–" for own in schedules]
        table.loc["Nine tenths of the gain by"] = nine
        table.loc["Works end"] = [
            f"day {day_of(own.schedule.last_day):,}" if own.schedule.jobs else "–"
            for own in schedules
        ]
    return html_table(table.reset_index())


def areas_table(changes: Changes) -> str:
    """List the areas whose number cut off changes most."""
    trips, areas = changes.after.scenario.trips, changes.areas
    moved = areas["reconnected"].abs().round()
    areas = areas.loc[moved[moved > 0].nlargest(_AREAS_LISTED).index]
    before, after = ([rounded(trips, n) for n in areas[when]] for when in ("before", "after"))
    columns = {headings.CUT_OFF_BEFORE: before, headings.CUT_OFF_AFTER: after}
    return html_table(pd.DataFrame({headings.AREA: areas.index, **columns}))


def changed_works_table(changes: Changes, most: int) -> str:
    """List the `most` dearest changes, a street to a line, and sum up the rest of each kind."""
    table = pd.DataFrame(
        [
            (w.kind, w.project.street, w.project.action, w.reason, w.project.cost)
            for w in changes.works
        ],
        columns=["Change", headings.ROAD, "Work", headings.WHY, "cost"],
    )
    table = table.groupby(list(table.columns[:-1]), as_index=False)[["cost"]].sum()
    # A new ferry may be cheap, but it is news.
    table, rows = table.iloc[np.lexsort((-table["cost"], table[headings.WHY] != NEW))], []
    for kind in (ADDED, CHANGED, DROPPED):
        listed, rest = (own[own["Change"] == kind] for own in (table[:most], table[most:]))
        others = [(kind, f"{len(rest):,} smaller", "", "", rest["cost"].sum())] * (not rest.empty)
        plan = changes.before if kind == DROPPED else changes.after
        for _, *cells, cost in (*listed.itertuples(index=False), *others):
            rows.append(
                [KINDS[kind][0], *cells, wording.money(cost, plan.scenario.catalogue.currency)]
            )
    return html_table(pd.DataFrame(rows, columns=[*table.columns[:-1], headings.COST]))


def _map(changes: Changes) -> Markup:
    network = changes.after.scenario.network
    roads = np.concatenate(list(changes.roads.values()))
    sheet = Sheet(network, network.flat(network.lines.take(roads).points) if roads.size else None)
    streets = sheet.roads(np.arange(len(network.roads)))
    return sheet.picture(
        svg.area(sheet.shapes(network.basemap.water), LIGHT.water),
        svg.line(streets, LIGHT.muted, sheet.stroke, opacity=0.3),
        *(
            svg.line(sheet.roads(changes.roads[kind]), LIGHT.series[series], width)
            for (kind, (_, series)), width in zip(KINDS.items(), (12, 12, 26, 26, 26), strict=True)
        ),
        sheet.scale_bar(46),
        class_="changes",
        role="img",
        aria_label="Map: the works that changed",
    )
