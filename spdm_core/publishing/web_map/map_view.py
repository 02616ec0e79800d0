"""What the map shows, in the shape that assets/map/types.js describes."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

from spdm_core.analysis.metrics.impact import edge_shares, real_times
from spdm_core.analysis.metrics.loads import edge_loads
from spdm_core.arrays import Floats, Ints
from spdm_core.networks.model.network import Network
from spdm_core.problem.result import Result
from spdm_core.publishing.resources.colours import DARK, LIGHT
from spdm_core.publishing.web_map.access_view import NO_ACCESS, access_part, access_view
from spdm_core.publishing.web_map.curve_view import curve_part
from spdm_core.publishing.web_map.map_parts import (
    basemap_part,
    damage_part,
    districts_part,
    geometry_part,
    hazard_part,
    trips_part,
)
from spdm_core.publishing.web_map.payloads import Part, ThrottledList, View, name_of, packed
from spdm_core.scenario.model.frames import PackedFrame, quantised
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.model.scenario import Scenario

# About how many values of x one message of the channel may add.
_RATION = 600_000
_PLAN_LABELS = {
    **dict.fromkeys(("em", "annealed-em", "tight-em"), "EM's own plan"),
    "refine": "Refined plan",
    "no-floor": "Without the floor",
    "floor": "With the floor",
    "kept": "Kept plan",
    "steady": "With fewer changes",
}
_ORIGINS = {"EM's own plan": "Rounded from y", "Refined plan": "Polished by local search"}
_PALETTES = Part("palettes", lambda: {"light": asdict(LIGHT), "dark": asdict(DARK)})


def scenario_view(scenario: Scenario, *, height: str | None = None, access: bool = True) -> View:
    """Return a view of the roads, the damage and the trips, to which more can be added.

    Without a `height` for the map alone, it and its player fill the window.
    """
    network, damage = scenario.network, scenario.damage
    on_map, access = name_of(network), access and not network.is_abstract
    traffic = Part(
        f"traffic {name_of(scenario)}",
        lambda: _traffic(scenario, 0 * scenario.problem.action_counts),
    )
    return {
        "map": on_map,
        "geometry": Part(on_map, lambda: geometry_part(network)),
        "basemap": Part(f"basemap {on_map}", lambda: basemap_part(network)),
        "districts": Part(f"districts {name_of(scenario)}", lambda: districts_part(scenario)),
        **(access_view(scenario) if access and len(scenario.trips) else NO_ACCESS),
        "traffic": traffic if scenario.congestion else None,
        "damage": Part(f"damage {name_of(scenario)}", lambda: damage_part(scenario)),
        "hazard": Part(f"{name_of(damage.overlay)} {on_map}", lambda: hazard_part(network, damage)),
        "trips": Part(f"{name_of(scenario.trips)} {on_map}", lambda: trips_part(scenario)),
        "palettes": _PALETTES,
        "height": height,
        "tools": ["explore"],
        **dict.fromkeys(
            ("run", "curve", "trip", "tiles", "editor", "lens", "days", "story", "weak")
        ),
        **dict.fromkeys(("live", "autoplay", "stale", "canUndo", "zoomToFocus", "isAnswer"), False),
        **{name: [] for name in ("frames", "plans", "marks", "focus", "numbers")},
        "otherCurves": [],
        "budgets": None,
        "stops": [],
        "streets": {},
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
    label: str = "",
    result: Result | None = None,
) -> View:
    """Return the pictures and the curves of a run, to be laid over its `scenario_view`.

    Args:
        run_id: a name that no other run has.
        scenario: what the run plans.
        trip: whose routes to show; None for everyone's.
        frames: the moments of EM that can be played.
        curves: one value an iteration for "entropy", and for any other of a result's curves.
        iterations: how many are planned, if more are still to come.
        plans: each plan's actions by its label, in the order that they are played.
        label: what to call the run where its curves are drawn beside another's.
        result: the finished run, whose plan and bound are drawn on the chart of travel time.
    """
    shown = None if trip is None or trip >= len(scenario.trips) else trip
    if shown is not None and frames and shown not in frames[0].trips:
        frames = ()

    def frame_part(frame: PackedFrame) -> Part:
        return Part(
            f"{run_id} {shown} {frame.iteration}",
            lambda: {
                "iteration": frame.iteration,
                "x": packed(quantised(frame.edge_shares(scenario, shown)), "u2"),
                "y": packed(frame.y, "u2"),
                "steps": _steps(frame, scenario) if len(frame.bids) else None,
            },
        )

    def plan_part(label: str, actions: Ints) -> Part:
        return Part(
            f"{run_id} {shown} {label} {hash(actions.tobytes())}",
            lambda: {
                "label": label,
                "origin": _ORIGINS.get(label, ""),
                "x": packed(quantised(edge_shares(scenario, actions, shown)), "u2"),
                "actions": packed(actions[: len(scenario.network.roads)], "u1"),
                "access": access_part(scenario, real_times(scenario.pooled, actions)),
                "traffic": _traffic(scenario, actions) if scenario.congestion else None,
            },
        )

    view: View = {
        "map": name_of(scenario.network),
        "run": Part(f"run {run_id}", lambda: _run(run_id, scenario)),
        "trip": shown,
        "frames": [frame_part(frame) for frame in frames],
        "plans": [plan_part(label, actions) for label, actions in (plans or {}).items()],
    }
    if curves and len(curves["entropy"]):
        view["curve"] = curve_part(
            run_id, scenario, curves, label=label, iterations=iterations, result=result
        )
    return view


def outcome_view(outcome: Outcome, trip: int | None, label: str = "") -> View:
    """Return a finished run, with each stage's plan apart. The arguments are as in `run_view`."""
    result = outcome.result
    plans = {_PLAN_LABELS.get(s.name, "The method's plan"): s.actions for s in result.stages}
    return run_view(
        name_of(outcome),
        outcome.scenario,
        trip,
        frames=outcome.frames,
        curves=result.history if outcome.frames else None,
        plans=plans if len(plans) > 1 else {"The plan": result.actions},
        label=label,
        result=result,
    )


def rationed(view: View, network: Network) -> View:
    """Have the channel send a view's frames a few at a time."""
    most = max(2, _RATION // len(network.edges.tails))
    return view | {"frames": ThrottledList(view.get("frames", []), most)}


def mark(label: str, series: int, roads: Ints, **more: object) -> dict[str, object]:
    return {"label": label, "series": series, "roads": roads.tolist(), **more}


def _traffic(scenario: Scenario, actions: Ints) -> dict[str, object]:
    return {"loads": packed(edge_loads(scenario, actions), "f4")}


def _steps(frame: PackedFrame, scenario: Scenario) -> dict[str, object]:
    return {
        "before": packed(frame.before, "u2"),
        "bids": packed(frame.bids, "f4"),
        "askers": packed(frame.askers(scenario) + 1, "u4"),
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
