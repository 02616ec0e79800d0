"""A scenario and its plan as parts of a saved file.

A scenario is saved with what its layers built, so that opening it reads no file again, and its
plan still fits if a later release would read one differently.
"""

from base64 import b64encode
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Base64Bytes, BaseModel, ConfigDict

from spdm_core.problem.evaluation import check_result, evaluate
from spdm_core.problem.problem_file import Index, Number
from spdm_core.problem.result import Result, ResultFile, result_fields
from spdm_core.scenario.layers.terms import Terms
from spdm_core.scenario.model.damage import Damage
from spdm_core.scenario.model.frames import PackedFrame
from spdm_core.scenario.model.making.build import Built
from spdm_core.scenario.model.making.rebuilding import built_fields
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.model.protection import Hazard, Protection
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.model.work_log import LoggedWork
from spdm_core.scenario.storage.network_file import (
    Districts,
    district_fields,
    network_fields,
    network_from,
)
from spdm_core.scenario.storage.parts import (
    Fields,
    PartReader,
    PartWriter,
    checked,
    read_as,
    require,
)
from spdm_core.scenario.storage.values_file import (
    damage_fields,
    damage_from,
    trips_fields,
    trips_from,
)

_FRAME_TYPES = {
    "trips": "<u4",
    "starts": "<u4",
    "edges": "<u4",
    "x": "<u2",
    "y": "<u2",
    "shares": "<u2",
    "before": "<u2",
    "bids": "<f4",
}


class _HazardPart(BaseModel):
    years: Number
    separate: bool = False
    draw: int = 0
    damage: Annotated[Damage, read_as(Any, damage_from)]


class _ProtectionPart(BaseModel):
    hazards: list[_HazardPart]


class _ScenarioPart(Terms):
    model_config = ConfigDict(extra="ignore")

    network: str
    damage: Any
    trips: Any
    protection: _ProtectionPart | None = None
    districts: Districts = ()
    progress: tuple[LoggedWork, ...] = ()
    layers: list[Fields]


class _PlanPart(BaseModel):
    """`is_outdated` marks the plan of an older file, whose terms had to be corrected."""

    scenario: str
    result: ResultFile
    animation: list[Any] = []
    is_outdated: bool = False


def put_scenario(scenario: Scenario, parts: PartWriter) -> str:
    from spdm_core.scenario.storage.layer_file import layer_fields

    def fields_of(scenario: Scenario) -> Fields:
        fields = Terms.model_validate(Terms.fields_of(scenario)).as_json()
        fields["network"] = parts.put(scenario.network, network_fields)
        fields |= {"damage": damage_fields(scenario.damage), "trips": trips_fields(scenario.trips)}
        fields["districts"] = district_fields(scenario.built.districts)
        if works := scenario.built.progress:
            fields["progress"] = [work.model_dump(exclude_defaults=True) for work in works]
        if protection := scenario.protection:
            hazards = [vars(h) | {"damage": damage_fields(h.damage)} for h in protection.hazards]
            fields["protection"] = {"hazards": hazards}
        return fields | {"layers": [layer_fields(own, scenario, parts) for own in scenario.layers]}

    return parts.put(scenario, fields_of)


def scenario_from(fields: Any, parts: PartReader) -> Scenario:
    part = checked(fields, _ScenarioPart)
    network, trips = parts.get(part.network, network_from), trips_from(part.trips)
    noted = []
    if parts.with_layers:
        # It imports every reader.
        from spdm_core.scenario.storage.layer_file import layer_from

        noted = [layer_from(own, parts) for own in part.layers]
    listed = part.protection.hazards if part.protection else ()
    hazards = [Hazard(**dict(own)) for own in listed]
    built = Built(
        layers=tuple(layer for layer, _ in noted),
        network=network,
        damage=damage_from(part.damage),
        hazards=tuple(Protection(hazards=hazards).hazards) if part.protection else (),
        trips=trips,
        notes={layer.key: notes for layer, notes in noted},
        districts=part.districts,
        progress=part.progress,
    )
    for damage in (built.damage, *(hazard.damage for hazard in hazards)):
        require(len(damage.harm) == len(network.roads), "damage", "needs one entry a road")
    roads = (work.road for work in part.progress)
    require(all(-1 <= n < len(network.roads) for n in roads), "progress", "names no road")
    require(trips.fit(len(network.nodes)), "trips", "names a node that is not there")
    scenario = part.applied(Scenario(**built_fields(built)))
    _ = scenario.problem  # One that poses no valid problem is refused now, and not later.
    return scenario


def put_plan(outcome: Outcome, parts: PartWriter) -> str:
    def fields_of(outcome: Outcome) -> Fields:
        return {
            "scenario": put_scenario(outcome.scenario, parts),
            "result": result_fields(outcome.result),
            "animation": [frame_fields(frame) for frame in outcome.frames],
        }

    return parts.put(outcome, fields_of)


def still_plan_from(fields: Any, parts: PartReader) -> Outcome:
    """Read a plan without its animation."""
    part = checked(fields, _PlanPart)
    scenario, result = parts.get(part.scenario, scenario_from, parts), part.result.result()
    if part.is_outdated:
        result = _scored_again(result, scenario)
    check_result(scenario.problem, result)
    return Outcome(scenario, result)


def plan_from(fields: Any, parts: PartReader) -> Outcome:
    still = still_plan_from(fields, parts)
    frames = (frame_from(own, still.scenario, still.result) for own in fields.get("animation", ()))
    return replace(still, frames=tuple(frames))


def _scored_again(result: Result, scenario: Scenario) -> Result:
    """The plan stays, but its proof was for other terms."""

    def figures(plan: Any) -> dict[str, Any]:
        scored = evaluate(scenario.problem, plan.actions)
        return {"objective": scored.objective, "spent": scored.spent}

    stages = tuple(replace(stage, **figures(stage)) for stage in result.stages)
    unproven = replace(result, lower_bound=None, work=None, stop_reason="finished")
    return replace(unproven, **figures(result), stages=stages)


class _FramePart(BaseModel):
    iteration: Index
    trips: Base64Bytes
    starts: Base64Bytes
    edges: Base64Bytes
    x: Base64Bytes
    y: Base64Bytes
    shares: Base64Bytes = b""
    before: Base64Bytes = b""
    bids: Base64Bytes = b""


def frame_fields(frame: PackedFrame) -> dict[str, Any]:
    packed = {n: getattr(frame, n).astype(kind).tobytes() for n, kind in _FRAME_TYPES.items()}
    texts = {name: b64encode(data).decode() for name, data in packed.items()}
    return {"iteration": frame.iteration, **texts}


def frame_from(fields: Any, scenario: Scenario, result: Result) -> PackedFrame:
    part = checked(fields, _FramePart, "animation")
    place, arrays = f"animation (iteration {part.iteration})", []
    trip_count, edge_count = len(scenario.trips), len(scenario.network.edges.tails)
    for name, kind in _FRAME_TYPES.items():
        require(len(getattr(part, name)) % int(kind[-1]) == 0, place, "is cut short")
        arrays.append(np.frombuffer(getattr(part, name), kind))
    trips, starts, edges, x, y, shares, before, bids = arrays
    shape = len(scenario.damaged), scenario.costs.shape[1]
    fits = (
        len(starts) == len(trips) + 1
        and (starts[0], starts[-1], len(x), len(y))
        == (0, len(edges), len(edges), shape[0] * shape[1])
        and (starts[1:] >= starts[:-1]).all()
        and (edges < edge_count).all()
        and (trips < trip_count).all()
        and len(shares) == (0 if len(trips) == trip_count else edge_count)
        and (len(before), len(bids)) in ((0, 0), (len(y), 3 * shape[0]))
        and np.isfinite(bids).all()
        and 1 <= part.iteration <= len(result.history.get("entropy", ()))
    )
    require(fits, place, "does not fit the scenario")
    frame = PackedFrame(part.iteration, *arrays)
    before, bids = before.reshape(-1, shape[1]), bids.reshape(-1, 3)
    return frame._replace(y=y.reshape(shape), before=before, bids=bids)
