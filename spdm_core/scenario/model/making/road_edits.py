"""What was set by hand for single roads, held by where the roads lie.

A scenario shows these settings by road number. When its layers change, the roads may be divided,
joined or cropped away, and the settings follow them. Those that have no place for now are kept.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, FiniteFloat, PlainSerializer

from spdm_core.arrays import group_sums
from spdm_core.networks.model.network import Network
from spdm_core.scenario.model.catalogue import Catalogue
from spdm_core.scenario.model.layer import Point
from spdm_core.scenario.model.making.overlap import GONE, roads_along, same_nodes

if TYPE_CHECKING:
    from spdm_core.scenario.model.scenario import Scenario

# What `forced` and `picked` call action 0.
NOTHING = "nothing"
_Amount = Annotated[FiniteFloat, Field(ge=0)]
# {road: {a field of RoadEdit: its value}}
_Settings = dict[int, dict[str, Any]]


def _points_in(line: Any) -> Any:
    return [point.split() for point in line.split(",") if point] if isinstance(line, str) else line


def _as_text(line: Sequence[Point]) -> str:
    """Write points as well-known text lists them, which takes one line of a recipe."""
    return ", ".join(f"{x!r} {y!r}" for x, y in line)


class RoadEdit(BaseModel):
    """One road's settings. Actions go by name. With no `line`, it is for every road of its `id`."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    id: str = ""
    severity: Annotated[int, Field(ge=0, le=4)] | None = None
    forced: str | None = None
    picked: str | None = None
    cost: _Amount | None = None
    shares: dict[str, tuple[_Amount, _Amount]] | None = None
    days: dict[str, _Amount] | None = None
    number: int = GONE
    line: Annotated[tuple[Point, ...], BeforeValidator(_points_in), PlainSerializer(_as_text)] = ()


@dataclass(frozen=True)
class Marks:
    """The edits and the crews' depots, by place."""

    roads: tuple[RoadEdit, ...] = ()
    depots: tuple[Point, ...] = ()


def names_for_days(scenario: "Scenario") -> tuple[str, ...]:
    """Days belong to the repairs, so they wait while the actions are protective."""
    is_protective = scenario.protection or (scenario._built and scenario._built.hazards)
    return (Catalogue() if is_protective else scenario.catalogue).action_names


def marks_of(scenario: "Scenario") -> Marks:
    """Return a scenario's settings by place, with the earlier marks that it has not changed."""
    network, now, built = scenario.network, _by_road(scenario), scenario._built
    earlier = scenario._marks if built and built.network is network else Marks()
    pairs = _placed(earlier.roads, network)
    then, changed = _laid(earlier.roads, pairs, network), set()
    for road, settings in then.items():
        # A road that is intact for now shows no forced repair, but has not lost it.
        hidden = () if _is_damaged(road, scenario) else ("forced", "picked")
        if now.get(road, {}) != {name: own for name, own in settings.items() if name not in hidden}:
            changed.add(road)
    outdated = {edit for edit, road in pairs if road in changed}
    changed |= {road for edit, road in pairs if edit in outdated} | (now.keys() - then.keys())
    (starts, points, _), ids = network.lines, network.roads["id"].tolist()
    kept = [edit for number, edit in enumerate(earlier.roads) if number not in outdated]
    added = [
        RoadEdit(
            id=ids[road],
            number=road,
            line=points[starts[road] : starts[road + 1]].tolist(),
            **now[road],
        )
        for road in sorted(changed & now.keys())
    ]
    away = [place for place in earlier.depots if not _depots([place], network)]
    depots = [(x, y) for x, y in network.nodes[list(scenario.crews.depots)].tolist()]
    return Marks((*kept, *added), (*depots, *away))


def _is_damaged(road: int, scenario: "Scenario") -> bool:
    damages = [hazard.damage for hazard in scenario.built.hazards] or [scenario.built.damage]
    is_harmed = road in scenario.candidates or any(each.speed_kept[road] < 1 for each in damages)
    return bool(scenario.edits.get(road, is_harmed))


def fields_on(network: Network, marks: Marks, scenario: "Scenario") -> dict[str, Any]:
    """Return the fields of `scenario` that go by road or node, as `marks` set them on `network`."""
    settings = _laid(marks.roads, _placed(marks.roads, network), network)
    names = scenario.catalogue.action_names
    numbers = {NOTHING: 0} | {name: number for number, name in enumerate(names, start=1)}

    def table(field: str) -> dict[int, Any]:
        return {road: own[field] for road, own in sorted(settings.items()) if field in own}

    def actions(field: str) -> dict[int, int]:
        return {road: numbers[name] for road, name in table(field).items() if name in numbers}

    shares = {
        road: [own[name] for name in names]
        for road, own in table("shares").items()
        if set(names) <= set(own)
    }
    repairs = NOTHING, *names_for_days(scenario)
    days = {
        (road, repairs.index(name)): count
        for road, own in table("days").items()
        for name, count in own.items()
        if name in repairs
    }
    return {
        "edits": table("severity"),
        "forced": actions("forced"),
        "picked": actions("picked"),
        "catalogue": replace(scenario.catalogue, overrides=table("cost"), own_shares=shares),
        "crews": replace(scenario.crews.with_days(days), depots=_depots(marks.depots, network)),
    }


def unplaced(marks: Marks, network: Network) -> list[RoadEdit]:
    """Return the edits that are for no road of `network`."""
    placed = {edit for edit, _ in _placed(marks.roads, network)}
    return [edit for number, edit in enumerate(marks.roads) if number not in placed]


def _depots(places: Sequence[Point], network: Network) -> tuple[int, ...]:
    nodes = same_nodes(np.array(places).reshape(-1, 2), network)
    return tuple(nodes[nodes != GONE].tolist())


def _by_road(scenario: "Scenario") -> _Settings:
    catalogue, names = scenario.catalogue, scenario.catalogue.action_names
    called, days = dict(enumerate((NOTHING, *names))), dict[int, dict[str, float]]()
    repairs = dict(enumerate((NOTHING, *names_for_days(scenario))))
    for (road, action), count in scenario.crews.durations.overrides.items():
        if action in repairs:
            days.setdefault(road, {})[repairs[action]] = count
    tables: dict[str, Iterable[tuple[int, Any]]] = {
        "severity": scenario.edits.items(),
        "forced": ((road, called.get(action)) for road, action in scenario.forced.items()),
        "picked": ((road, called.get(action)) for road, action in scenario.picked.items()),
        "cost": catalogue.overrides.items(),
        "shares": (
            (road, dict(zip(names, map(tuple, own), strict=True)))
            for road, own in catalogue.own_shares.items()
        ),
        "days": days.items(),
    }
    settings: _Settings = {}
    for field, table in tables.items():
        for road, value in table:
            settings.setdefault(int(road), {})[field] = value
    return settings


def _placed(edits: Sequence[RoadEdit], network: Network) -> list[tuple[int, int]]:
    """Pair the number of each edit with each road that it is for."""
    pairs = [
        (number, road)
        for number, edit in enumerate(edits)
        if len(edit.line) < 2
        for road in np.flatnonzero(network.roads["id"] == edit.id).tolist()
    ]
    if drawn := [number for number, edit in enumerate(edits) if len(edit.line) > 1]:
        own = [edits[number] for number in drawn]
        lines, roads = roads_along(
            np.cumsum([0, *(len(edit.line) for edit in own)]),
            np.vstack([edit.line for edit in own]),
            [edit.id for edit in own],
            [edit.number for edit in own],
            network,
        )
        pairs += zip(np.array(drawn)[lines].tolist(), roads.tolist(), strict=True)
    return sorted(pairs)


def _laid(edits: Sequence[RoadEdit], pairs: list[tuple[int, int]], network: Network) -> _Settings:
    """Costs and days are shared among a road's pieces by length, and add up where roads join."""
    owners, roads = np.array(pairs, np.int64).reshape(-1, 2).T
    lengths = network.roads["length_m"].to_numpy(np.float64)[roads] + 1e-12
    shares = lengths / group_sums(owners, lengths, len(edits))[owners]
    settings: _Settings = {}
    for (number, road), share in zip(pairs, shares.tolist(), strict=True):
        own = settings.setdefault(road, {})
        for field, value in edits[number]:
            if value is None or field in ("id", "number", "line"):
                continue
            if field == "cost":
                value = own.get(field, 0) + share * value
            elif field == "days":
                before = own.get(field, {})
                value = before | {
                    name: before.get(name, 0) + share * n for name, n in value.items()
                }
            elif field == "severity":
                value = max(own.get(field, 0), value)
            own[field] = value
    return settings
