"""The .spdm file: a scenario, with its result and animation if it has them, as gzipped JSON."""

from base64 import b64encode
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from spdm_core.errors import InputError
from spdm_core.networks.model import capacities
from spdm_core.networks.model.network import BRIDGE, GROUND, MIXED, TUNNEL, Lines, Network
from spdm_core.problem.evaluation import check_result
from spdm_core.problem.problem import Problem
from spdm_core.problem.problem_file import problem_from_document
from spdm_core.problem.result import Result, result_fields, result_from_file
from spdm_core.reading.geography import fit_degrees
from spdm_core.reading.json_files import (
    SCENARIO_FORMAT,
    is_scenario,
    json_bytes,
    read_json,
    validated,
    write_bytes,
)
from spdm_core.reading.source import FilePath, naming
from spdm_core.scenario.model.catalogue import Action, Catalogue
from spdm_core.scenario.model.congestion import Congestion
from spdm_core.scenario.model.frames import PackedFrame, Standing
from spdm_core.scenario.model.other_mode import OtherMode
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.model.trips import Trips
from spdm_core.scenario.storage import schema
from spdm_core.scenario.storage.basemap_file import basemap_fields, basemap_from_part
from spdm_core.scenario.storage.crews_file import crews_fields, crews_from_part
from spdm_core.scenario.storage.damage_file import (
    damage_fields,
    damage_from_part,
    protection_fields,
    protection_from_part,
)
from spdm_core.scenario.storage.migrations import steps_from
from spdm_core.scenario.storage.notes_file import notes_fields, notes_from_parts
from spdm_core.scenario.storage.terrain_file import terrain_fields, terrain_from_part

_TIMES = ["forward_s", "backward_s"]
_LEVELS = {"raised_points": BRIDGE, "tunnel_points": TUNNEL, "mixed_points": MIXED}
# Fields that are saved just as they are.
_PLAIN_SETTINGS = ("name", "budget", "budget_share", "cutoff_minutes", "within_minutes")
_PLAIN_NETWORK = (
    *("name", "node_ids", "geographic", "columns", "attribution"),
    *("provenance", "source", "schematic"),
)
_MODE_BY_ROAD = ("own_shares", "forced", "picked")
_FRAME_TYPES = {
    "trips": "<u4",
    "starts": "<u4",
    "edges": "<u4",
    "x": "<u2",
    "y": "<u2",
    "shares": "<u2",
}


def write_scenario(scenario: Scenario, path: FilePath, *, result: Result | None = None) -> None:
    """Write a self-contained .spdm file. An earlier file stays until the new one is complete.

    Args:
        scenario: what to save.
        path: the file.
        result: a plan for the scenario, to save with it.
    """
    if result:
        check_result(scenario.problem, result)
    write_bytes(path, scenario_bytes(Outcome(scenario, result) if result else scenario))


def read_scenario(path: FilePath) -> Scenario:
    """Read a .spdm file of any version. `read_result` reads the plan that it may hold.

    Args:
        path: the file.

    Returns:
        The scenario as it was saved.
    """
    with naming(path):
        return scenario_in(from_document(read_json(path)))


def scenario_bytes(saved: Scenario | Outcome) -> bytes:
    fields = settings_fields(saved) | {"network": network_fields(scenario_in(saved).network)}
    return json_bytes(SCENARIO_FORMAT, fields, packed=True)


def from_document(document: Any) -> Scenario | Outcome:
    file = validated(document, schema.ScenarioFile, SCENARIO_FORMAT)
    return from_settings(file, network_from_part(file.network, file.version))


def sound_part_of(document: dict[str, Any]) -> tuple[Scenario | Outcome, str]:
    """Read a .spdm file, less any damaged animation or plan. Also return a sentence on the loss."""
    try:
        return from_document(document), ""
    except InputError:
        for lost, keys in (("animation", {"animation"}), ("plan", {"animation", "result"})):
            with suppress(InputError):
                saved = from_document({k: v for k, v in document.items() if k not in keys})
                return saved, f"The file's {lost} is damaged, and was left out. Run it again."
        raise


def solvable_from_document(document: Any) -> Problem | Scenario:
    """Read a parsed problem file or .spdm file."""
    if not is_scenario(document):
        return problem_from_document(document)
    return scenario_in(from_document(document))


def scenario_in(saved: Scenario | Outcome) -> Scenario:
    return saved.scenario if isinstance(saved, Outcome) else saved


def network_fields(network: Network) -> dict[str, Any]:
    roads = {name: network.roads[name].tolist() for name in schema.Roads.model_fields}
    for name in _TIMES:
        roads[name] = [None if seconds == np.inf else seconds for seconds in roads[name]]
    fields = {
        **{name: getattr(network, name) for name in ("nodes", "zones", *_PLAIN_NETWORK)},
        **{name: np.flatnonzero(network.lines.levels == at) for name, at in _LEVELS.items()},
        "notes": notes_fields(network.notes),
        "roads": roads,
        "line_starts": network.lines.starts,
        "line_points": network.lines.points,
    }
    if stated := [name for name in capacities.COLUMNS if name in network.roads]:
        table = network.roads[stated]
        fields["capacities"] = table.astype(object).where(table.notna(), None).to_dict("list")
    if network.basemap:
        fields["basemap"] = basemap_fields(network.basemap, network.geographic)
    if network.terrain:
        fields["terrain"] = terrain_fields(network.terrain)
    return fields


def settings_fields(saved: Scenario | Outcome) -> dict[str, Any]:
    scenario = scenario_in(saved)
    catalogue, trips = scenario.catalogue, scenario.trips
    fields: dict[str, Any] = {
        **{name: getattr(scenario, name) for name in _PLAIN_SETTINGS},
        "edits": _by_road(scenario.edits),
        "forced": _by_road(scenario.forced),
        "picked": _by_road(scenario.picked),
        "damage": damage_fields(scenario.damage, scenario.network),
        "catalogue": asdict(catalogue)
        | {name: _by_road(getattr(catalogue, name)) for name in ("overrides", "own_shares")},
        "trips": asdict(trips) | {"notes": notes_fields(trips.notes)},
        "crews": crews_fields(scenario.crews),
    }
    if scenario.protection:
        fields["protection"] = protection_fields(scenario.protection, scenario.network)
    if scenario.congestion:
        fields["congestion"] = asdict(scenario.congestion)
    if scenario.other_mode:
        fields["other_mode"] = _other_mode_fields(scenario.other_mode, scenario.network)
    if isinstance(saved, Outcome):
        fields["result"] = result_fields(saved.result)
        fields["animation"] = [_frame_fields(frame) for frame in saved.frames]
    return fields


def _other_mode_fields(mode: OtherMode, network: Network) -> dict[str, Any]:
    fields: dict[str, Any] = {name: _by_road(getattr(mode, name)) for name in _MODE_BY_ROAD}
    fields["actions"] = [asdict(action) for action in mode.actions]
    if mode.protection:
        return fields | {"protection": protection_fields(mode.protection, network)}
    return fields | {"damage": damage_fields(mode.damage, network)}


def _other_mode_from_part(part: schema.OtherModePart) -> OtherMode:
    protection = protection_from_part(part.protection) if part.protection else None
    if protection:
        damage = protection.hazards[protection.shown].damage
    elif part.damage:
        damage = damage_from_part(part.damage)
    else:
        raise InputError("other_mode has no damage. The file is damaged; save it again.")
    return OtherMode(
        damage=damage,
        protection=protection,
        actions=tuple(Action(**dict(action)) for action in part.actions),
        **part.model_dump(include=set(_MODE_BY_ROAD)),
    )


def _trips_from_part(part: schema.TripsPart) -> Trips:
    for name in ("facility_names", "facility_kinds"):
        fits = len(getattr(part, name)) in (0, len(part.facilities))
        _require(fits, f"trips.{name}", "needs one entry a facility")
    return Trips(**part.model_dump(exclude={"notes"}), notes=notes_from_parts(part.notes))


def _by_road(values: Any) -> dict[int, Any]:
    return {int(road): value for road, value in values.items()}


def _frame_fields(frame: PackedFrame) -> dict[str, Any]:
    packed = {n: getattr(frame, n).astype(kind).tobytes() for n, kind in _FRAME_TYPES.items()}
    texts = {name: b64encode(data).decode() for name, data in packed.items()}
    return {"iteration": frame.iteration, "search": frame.search, **texts}


def network_from_part(part: schema.NetworkPart, version: int) -> Network:
    for step in steps_from(version):
        step.network(part)
    columns, count = dict(part.roads), len(part.roads.start)
    known = not part.capacities or set(part.capacities) == set(capacities.COLUMNS)
    _require(known, "network.capacities", "has the wrong columns")
    columns |= {name: np.array(cells, np.float64) for name, cells in part.capacities.items()}
    for name, cells in (*columns.items(), *part.columns.items()):
        _require(len(cells) == count > 0, f"network.roads.{name}", "needs one entry a road")
    _require(len(part.node_ids) == len(part.nodes), "network.node_ids", "needs one entry a node")
    for place, nodes in (("roads.start", "start"), ("roads.end", "end"), ("zones", "")):
        highest = max(columns.get(nodes, part.zones), default=0)
        _require(highest < len(part.nodes), f"network.{place}", "names a node that is not there")
    starts, points = np.array(part.line_starts, np.int64), np.array(part.line_points).reshape(-1, 2)
    fits = len(starts) == count + 1 and (starts[0], starts[-1]) == (0, len(points))
    _require(fits and np.diff(starts).min() >= 2, "network.line_starts", "does not fit the points")
    in_range = not part.geographic or fit_degrees(np.vstack([points, part.nodes]))
    _require(in_range, "network.nodes", "must be longitudes and latitudes")
    for name in _TIMES:
        columns[name] = [np.inf if seconds is None else seconds for seconds in columns[name]]
    levels = np.full(len(points), GROUND, np.int8)
    for name, level in _LEVELS.items():
        levels[np.isin(np.arange(len(points)), getattr(part, name))] = level
    return Network(
        nodes=np.array(part.nodes),
        roads=pd.DataFrame(columns),
        lines=Lines(starts, points, levels),
        zones=np.unique(np.array(part.zones, np.int64)),
        notes=notes_from_parts(part.notes),
        basemap=basemap_from_part(part.basemap, part.geographic),
        terrain=terrain_from_part(part.terrain) if part.terrain else None,
        **part.model_dump(include=set(_PLAIN_NETWORK)),
    )


def from_settings(file: schema.Settings, network: Network) -> Scenario | Outcome:
    for step in steps_from(file.version):
        step.settings(file, network)
    catalogue, other = file.catalogue, file.other_mode
    differs = other is None or bool(other.protection) != bool(file.protection)
    _require(differs, "other_mode", "is the same mode as the scenario")
    actions = tuple(Action(**dict(action)) for action in catalogue.actions)
    scenario = Scenario(
        network=network,
        damage=damage_from_part(file.damage),
        protection=protection_from_part(file.protection) if file.protection else None,
        trips=_trips_from_part(file.trips),
        crews=crews_from_part(file.crews),
        catalogue=Catalogue(**catalogue.model_dump(exclude={"actions"}), actions=actions),
        congestion=Congestion(**dict(file.congestion)) if file.congestion else None,
        other_mode=_other_mode_from_part(file.other_mode) if file.other_mode else None,
        **file.model_dump(include={"edits", "forced", "picked", *_PLAIN_SETTINGS}),
    )
    problem = scenario.problem
    if file.result is None:
        return scenario
    result = result_from_file(file.result)
    check_result(problem, result)
    frames = (_packed_frame(part, scenario, result) for part in file.animation)
    return Outcome(scenario, result, tuple(frames))


def _packed_frame(part: schema.FramePart, scenario: Scenario, result: Result) -> PackedFrame:
    place, arrays = f"animation (iteration {part.iteration})", []
    trip_count, edge_count = len(scenario.trips), len(scenario.network.edges.tails)
    _require(part.trips is not None, place, "does not say which trips it holds")
    for name, kind in _FRAME_TYPES.items():
        _require(len(getattr(part, name)) % int(kind[-1]) == 0, place, "is cut short")
        arrays.append(np.frombuffer(getattr(part, name), kind))
    trips, starts, edges, x, y, shares = arrays
    shape = len(scenario.damaged), scenario.costs.shape[1]
    fits = (
        len(starts) == len(trips) + 1
        and (starts[0], starts[-1], len(x), len(y))
        == (0, len(edges), len(edges), shape[0] * shape[1])
        and (starts[1:] >= starts[:-1]).all()
        and (edges < edge_count).all()
        and (trips < trip_count).all()
        and len(shares) == (0 if len(trips) == trip_count else edge_count)
        and (part.search or 1 <= part.iteration <= len(result.history.get("entropy", ())))
    )
    _require(fits, place, "does not fit the scenario")
    search = Standing(*part.search) if part.search else None
    return PackedFrame(part.iteration, trips, starts, edges, x, y.reshape(shape), shares, search)


def _require(holds: object, place: str, fault: str) -> None:
    if not holds:
        raise InputError(f"{place} {fault}. The file is damaged; save it again.")
