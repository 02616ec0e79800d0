"""What the map shows, in the shape that assets/map/types.js describes."""

import math
from base64 import b64encode
from collections.abc import Mapping, Sequence
from dataclasses import asdict

import numpy as np

from spdm_core.analysis.impact import edge_shares
from spdm_core.analysis.names import place_names
from spdm_core.arrays import Floats, Ints
from spdm_core.networks.assembly import MAIN_CLASSES
from spdm_core.networks.network import Network
from spdm_core.problem.result import relative_gap
from spdm_core.publishing.colours import DARK, LIGHT
from spdm_core.publishing.figures import penalty_start
from spdm_core.publishing.parts import Part, Rationed, View, name_of, packed
from spdm_core.reading.geography import EARTH_RADIUS
from spdm_core.scenario.catalogue import full_repair_costs
from spdm_core.scenario.damage import SEVERITIES, Overlay
from spdm_core.scenario.outcome import Outcome
from spdm_core.scenario.replay import PackedFrame, Standing, followed_trips, quantised
from spdm_core.scenario.scenario import Scenario
from spdm_core.wording import certified, people

# About how many values of x one message of the channel may add.
_RATION = 600_000
_PLAN_LABELS = {"em": "EM's own plan", "annealed-em": "EM's own plan", "refine": "Refined plan"}
_PALETTES = Part("palettes", lambda: {"light": asdict(LIGHT), "dark": asdict(DARK)})


def scenario_view(scenario: Scenario, *, height: str = "460px") -> View:
    """Return a view of the roads, the damage and the trips, to which more can be added."""
    network, overlay = scenario.network, scenario.damage.overlay
    on_map = name_of(network)
    return {
        "map": on_map,
        "geometry": Part(on_map, lambda: _geometry(network)),
        "damage": Part(f"damage {name_of(scenario)}", lambda: _damage(scenario)),
        "hazard": Part(f"{name_of(overlay)} {on_map}", lambda: _hazard(network, overlay)),
        "trips": Part(f"{name_of(scenario.trips)} {on_map}", lambda: _trips(scenario)),
        "palettes": _PALETTES,
        "height": height,
        "tools": ["explore"],
        **dict.fromkeys(("run", "curve", "trip", "tiles", "editor")),
        **dict.fromkeys(("live", "autoplay", "stale", "canUndo", "zoomToFocus"), False),
        **{name: [] for name in ("frames", "plans", "marks", "focus", "labelled")},
    }


def run_view(
    run_id: str,
    scenario: Scenario,
    trip: int | None,
    *,
    frames: Sequence[PackedFrame] = (),
    curves: Mapping[str, Floats] | None = None,
    iterations: int = 0,
    plans: Mapping[str, Ints] | None = None,
) -> View:
    """Return the pictures of a run on `scenario`: its frames, and each labelled plan."""
    shown = None if trip is None or trip >= len(scenario.trips) else trip
    if shown is not None and frames and shown not in frames[0].trips:
        frames = ()

    def frame_part(frame: PackedFrame) -> Part:
        return Part(
            f"{run_id} {shown} {frame.iteration} {frame.search is None}",
            lambda: {
                "iteration": frame.iteration,
                "x": packed(quantised(frame.edge_shares(scenario, shown)), "u2"),
                "y": packed(frame.y, "u2"),
                "search": _standing(frame.search) if frame.search else None,
            },
        )

    def plan_part(label: str, actions: Ints) -> Part:
        return Part(
            f"{run_id} {shown} {label} {hash(actions.tobytes())}",
            lambda: {
                "label": label,
                "x": packed(quantised(edge_shares(scenario, actions, shown)), "u2"),
                "actions": packed(actions[: len(scenario.network.roads)], "u1"),
            },
        )

    view: View = {
        "map": name_of(scenario.network),
        "run": Part(f"run {run_id}", lambda: _run(run_id, scenario)),
        "trip": shown,
        "frames": [frame_part(frame) for frame in frames],
        "plans": [plan_part(label, actions) for label, actions in (plans or {}).items()],
    }
    if frames and curves and len(curves["entropy"]):
        entropy, total = curves["entropy"], max(iterations, len(curves["entropy"]))
        view["curve"] = Part(
            f"curve {run_id} {len(entropy)} {total}",
            lambda: {
                "entropy": packed(entropy, "f4"),
                "penaltyStart": penalty_start(curves),
                "total": total,
                "subject": "repairs (entropy of y)"
                if len(scenario.damaged)
                else "the route (entropy of x)",
            },
        )
    return view


def outcome_view(outcome: Outcome, trip: int | None) -> View:
    """Return a finished run, with each stage's plan apart."""
    result = outcome.result
    plans = {_PLAN_LABELS.get(s.name, "The method's plan"): s.actions for s in result.stages}
    return run_view(
        name_of(outcome),
        outcome.scenario,
        trip,
        frames=outcome.frames,
        curves=result.history,
        plans=plans if len(plans) > 1 else {"The plan": result.actions},
    )


def rationed(view: View, network: Network) -> View:
    """Have the channel send a view's frames a few at a time."""
    most = max(2, _RATION // len(network.edges.tails))
    return view | {"frames": Rationed(view.get("frames", []), most)}


def mark(label: str, series: int, roads: Ints, **more: object) -> dict[str, object]:
    return {"label": label, "series": series, "roads": roads.tolist(), **more}


def _standing(search: Standing) -> dict[str, object]:
    gap = relative_gap(search.objective, search.lower_bound)
    return search._asdict() | {"proof": certified(gap)}


def _geometry(network: Network) -> dict[str, object]:
    points, lengths = network.flat(network.lines.points), network.roads["length_m"].to_numpy()
    starts = network.lines.starts
    chords = np.linalg.norm(points[starts[1:] - 1] - points[starts[:-1]], axis=1)
    (east, north), scale = network.plane
    half = math.pi * EARTH_RADIUS
    world = {"x": (-half - east) * scale, "y": (half - north) * scale, "size": 2 * half * scale}
    return {
        "points": packed(points, "f4"),
        "starts": packed(starts, "u4"),
        "edgeRoads": packed(network.edges.roads, "u4"),
        "forwardEdges": int(network.edges.forward.sum()),
        "nodes": packed(network.flat(network.nodes), "f4"),
        "middles": packed(network.midpoints, "f4"),
        "lengths": packed(lengths, "f4"),
        "main": packed(network.roads["highway"].str.startswith(MAIN_CLASSES), "u1"),
        "names": network.labels,
        "ids": network.roads["id"].str.slice(0, 40).tolist(),
        "bounds": [*points.min(axis=0).tolist(), *points.max(axis=0).tolist()],
        "typicalLength": float(np.median(chords)) or 1.0,
        "world": world if network.geographic else None,
        "attribution": network.attribution,
    }


def _damage(scenario: Scenario) -> dict[str, object]:
    damage = scenario.current_damage
    return {
        "severities": packed(damage.severities, "u1"),
        "speeds": packed(np.round(100 * damage.speed_kept), "u1"),
        "costs": packed(full_repair_costs(scenario.catalogue, scenario.network, damage), "f4"),
        "names": SEVERITIES,
        "currency": scenario.catalogue.currency,
    }


def _hazard(network: Network, overlay: Overlay) -> dict[str, object]:
    return {
        "outlines": [packed(network.flat(outline), "f4") for outline in overlay.outlines],
        "image": b64encode(overlay.image).decode(),
        "bounds": network.flat(np.reshape(overlay.bounds, (2, 2))).ravel().tolist(),
    }


def _trips(scenario: Scenario) -> dict[str, object]:
    trips = scenario.trips
    offered = followed_trips(scenario)
    ends = (place_names(scenario, nodes[offered]) for nodes in (trips.origins, trips.destinations))
    return {
        "origins": packed(trips.origins, "u4"),
        "destinations": packed(trips.destinations, "i4"),
        "facilities": packed(trips.facilities, "u4"),
        "choices": [
            (trip, f"Trip {trip + 1}: {start} → {end}, {people(trips.people[trip])}")
            for trip, start, end in zip(offered.tolist(), *ends, strict=True)
        ],
    }


def _run(run_id: str, scenario: Scenario) -> dict[str, object]:
    # The busiest road once everything is repaired sets the scale, so that it holds still.
    repaired = scenario.problem.action_counts - 1
    busiest = float(edge_shares(scenario, repaired).max(initial=0))
    return {
        "id": run_id,
        "roads": packed(scenario.damaged, "u4"),
        "actions": [action.name for action in scenario.catalogue.actions],
        "fullest": min(1.0, float(f"{1.25 * busiest:.1g}") or 1.0),
    }
