"""EM's curves for the charts beside the map; `Curve` in assets/map/types.js is the other side."""

from collections.abc import Mapping

from spdm_core.analysis.metrics.score import average_minutes, penalty_start
from spdm_core.arrays import Floats
from spdm_core.problem.result import Result
from spdm_core.publishing.web_map.payloads import Part, packed
from spdm_core.scenario.model.scenario import Scenario

# Each curve of a history, with its name and type in the browser. A likelihood is very near 1.
_PLAIN_CURVES = {
    "entropy": ("entropy", "f4"),
    "likelihood": ("likelihood", "f8"),
    "expected_spend": ("spend", "f4"),
    "budget_price": ("price", "f4"),
    "penalty": ("penalty", "f4"),
    "stage": ("stage", "f4"),
}
_TIME_CURVES = {
    "relaxed_cost": "minutes",
    "lower_bound": "boundMinutes",
    "free_energy": "freeEnergy",
}


def curve_part(
    run_id: str,
    scenario: Scenario,
    history: Mapping[str, Floats],
    *,
    label: str = "",
    iterations: int = 0,
    result: Result | None = None,
) -> Part:
    """Return one run's curves, with travel times in minutes a trip.

    Args:
        run_id: a name that no other run has.
        scenario: what the run plans.
        history: one value an iteration for "entropy", and for any other of a result's curves.
        label: what to call the run where it is drawn beside another.
        iterations: how many are planned, if more are still to come.
        result: the finished run, whose plan and bound are drawn as levels.
    """
    done = len(history["entropy"])
    total = max(iterations, done)

    def minutes(objective: float | None) -> float | None:
        return None if objective is None else float(average_minutes(scenario, objective))

    def build() -> dict[str, object]:
        plain = {
            name: packed(history[curve], kind)
            for curve, (name, kind) in _PLAIN_CURVES.items()
            if curve in history
        }
        times = {
            name: packed(average_minutes(scenario, history[curve]), "f4")
            for curve, name in _TIME_CURVES.items()
            # In traffic, EM's rounds run at fixed times, which are not the plan's or the bound's.
            if curve in history and not scenario.congestion
        }
        return {
            **plain,
            **times,
            "label": label,
            "total": total,
            "penaltyStart": penalty_start(history),
            "subject": "y" if len(scenario.damaged) else "x",
            "planMinutes": minutes(result.objective) if result else None,
            "finalBoundMinutes": minutes(result.lower_bound) if result else None,
            "cutoffMinutes": (scenario.problem.cutoff_penalty or 0) / scenario.network.time_unit,
        }

    ending = result and (result.objective, result.lower_bound)
    return Part(f"curve {run_id} {done} {total} {label} {ending}", build)
