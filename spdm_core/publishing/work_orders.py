"""The crews' work orders: each one's stretches, street by street, on a page of its own."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd
from markupsafe import Markup

from spdm_core import wording
from spdm_core.analysis.metrics import headings
from spdm_core.analysis.metrics.place_names import (
    bearing,
    place_names,
    road_names,
    street_names,
    streets_at,
)
from spdm_core.analysis.narrative.provenance import credit_line, provenance_line
from spdm_core.analysis.programme.packages import packages_of
from spdm_core.analysis.programme.programme import Programme
from spdm_core.arrays import Ints
from spdm_core.networks.model.network import Network
from spdm_core.publishing.charts.tables import html_table
from spdm_core.publishing.resources import svg
from spdm_core.publishing.resources.colours import LIGHT
from spdm_core.publishing.resources.templates import rendered
from spdm_core.publishing.static_map.sheet import Sheet

# A map reaches at least this far around the work, so that it shows the streets nearby.
_SURROUNDINGS_M = 200
_BADGE_RADIUS, _LETTER = 46, 50
_MOST_BADGES = 30


@dataclass(frozen=True, eq=False)
class Task:
    """Roads of one street, end to end, that a crew does in a row with one action.

    Attributes:
        junctions: what the places at its two ends are called.
    """

    street: str
    action: str
    roads: Ints
    junctions: tuple[str, str]


@dataclass(frozen=True, eq=False)
class Stretch:
    """What a crew does on one package before it moves on, in order."""

    package: int
    tasks: list[Task]

    @property
    def roads(self) -> Ints:
        return np.concatenate([task.roads for task in self.tasks])


def work_orders(programme: Programme) -> dict[int, list[Stretch]]:
    """Return each crew's stretches in order, by the crew's number from 1."""
    scenario, jobs = programme.outcome.scenario, programme.jobs
    network, actions, roads = scenario.network, programme.actions, jobs.index.to_numpy()
    streets = dict(zip(roads.tolist(), road_names(scenario, roads), strict=True))
    meeting = streets_at(network, np.unique(network.ends[roads]))

    def name(node: int, road: int) -> str:
        """Call a node on `road` after the street that crosses there, or else by its place."""
        if crossing := [other for other in meeting[node] if other != street_names(network)[road]]:
            return crossing[0]
        if not network.geographic:
            return f"Junction {network.node_ids[node]}"
        return "{1:.5f}, {0:.5f}".format(*network.nodes[node])

    def task(run: list[int], first: int, last: int) -> Task:
        """Where one street meets both ends, say which is which."""
        road = run[0]
        start, end = name(first, road), "Back to the start" if first == last else name(last, road)
        if start == end:
            way = np.diff(network.flat(network.nodes[[first, last]]), axis=0)[0]
            start, end = f"The {bearing(-way)} end, at {start}", f"The {bearing(way)} end"
        return Task(
            streets[road], scenario.action_name(road, actions[road]), np.array(run), (start, end)
        )

    packages = jobs["package"].to_dict()
    return {
        crew: [
            Stretch(package, [task(*run) for run in _runs(network, list(own), actions)])
            for package, own in groupby(roads[jobs["crew"] == crew].tolist(), packages.__getitem__)
        ]
        for crew in sorted(set(jobs["crew"].tolist()))
    }


def _runs(network: Network, roads: list[int], actions: Ints) -> list[tuple[list[int], int, int]]:
    """Join each road to those just before it that it continues. Each run has its end nodes."""
    names, all_ends = street_names(network), network.ends
    runs: list[tuple[list[int], int, int]] = []
    for road in roads:
        ends = all_ends[road].tolist()
        run, first, last = runs[-1] if runs else ([road], -1, -1)
        is_alike = (names[road], actions[road]) == (names[run[0]], actions[run[0]])
        if is_alike and last in ends:
            runs[-1] = [*run, road], first, sum(ends) - last
        elif is_alike and first in ends:
            runs[-1] = [*run, road], last, sum(ends) - first
        else:
            start, end = ends[::-1] if ends[1] in (first, last) else ends
            runs.append(([road], start, end))
    return runs


def work_orders_bytes(programme: Programme) -> bytes:
    """Return the page: for each crew, a map and a list of streets for each of its stretches."""
    scenario = programme.outcome.scenario
    network, lengths = scenario.network, scenario.network.roads["length_m"].to_numpy()
    names = {p.number: f"Package {p.number}: {p.name}" for p in packages_of(programme.outcome)}

    def section(stretch: Stretch) -> dict[str, object]:
        tasks = stretch.tasks
        metres, total = wording.length_parts([lengths[task.roads].sum() for task in tasks])
        columns = {
            "No.": range(1, len(tasks) + 1),
            headings.ROAD: [task.street for task in tasks],
            headings.FROM: [task.junctions[0] for task in tasks],
            headings.TO: [task.junctions[1] for task in tasks],
            "Work": [task.action for task in tasks],
            headings.LENGTH: metres,
            "When": [programme.span(task.roads) for task in tasks],
        }
        return {
            "title": names[stretch.package],
            "size": f"{total}, {programme.span(stretch.roads)}",
            "table": html_table(pd.DataFrame(columns)),
            "map": _map(network, stretch),
        }

    def depot(road: int) -> str:
        if not (depots := np.array(programme.crews.depots, np.int64)).size:
            return ""
        metres = np.linalg.norm(
            network.flat(network.nodes[depots]) - network.midpoints[road], axis=1
        )
        return place_names(scenario, depots[[metres.argmin()]])[0]

    crews = [
        (crew, programme.span(roads), depot(roads[0]), list(map(section, own)))
        for crew, own in work_orders(programme).items()
        for roads in [np.concatenate([stretch.roads for stretch in own])]
    ]
    return rendered(
        "work_orders",
        name=scenario.name,
        crews=crews,
        provenance=provenance_line(scenario),
        geographic=network.geographic,
        credits=credit_line(scenario),
    ).encode()


def _map(network: Network, stretch: Stretch) -> Markup:
    points = network.flat(network.lines.take(stretch.roads).points)
    sheet = Sheet(network, np.vstack([points - _SURROUNDINGS_M, points + _SURROUNDINGS_M]))
    # A long list gets every few of its numbers, which still show the way.
    rows = range(0, len(stretch.tasks), -(-len(stretch.tasks) // _MOST_BADGES))
    badges = [(row + 1, int(stretch.tasks[row].roads[0]), LIGHT.ink) for row in rows]
    return sheet.picture(
        svg.line(sheet.roads(np.arange(len(network.roads))), LIGHT.main_road, 6),
        svg.line(sheet.roads(stretch.roads), LIGHT.series[2], 20),
        sheet.scale_bar(45),
        sheet.numbered(badges, _BADGE_RADIUS, _LETTER),
        class_="stretch",
        role="img",
        aria_label="Map: this stretch, with north at the top",
    )
