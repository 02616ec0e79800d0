"""A plan's headline figures, and two plans as a table and as marks on the map."""

import numpy as np
import pandas as pd

from spdm_core.analysis.metrics.appraisal import appraise
from spdm_core.analysis.metrics.impact import (
    chosen_minutes,
    impact_of,
    in_hazard,
    in_words,
    rounded,
)
from spdm_core.analysis.programme.changes import ADDED, CHANGED, DROPPED, SAME, Changes
from spdm_core.publishing.web_map.map_view import mark
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.wording import money, percent


def headline_figures(outcome: Outcome, current: Scenario | None = None) -> dict[str, str]:
    """Return labelled figures, without times that the plan leaves as they were.

    The `current` scenario may have chosen another time to arrive within.
    """
    scenario, impact = outcome.scenario, impact_of(outcome)
    states, currency = (impact.before, impact.after), scenario.catalogue.currency
    within = chosen_minutes(current or scenario)
    spent = {f"Spent, of {money(scenario.money, currency)}": money(impact.spent, currency)}
    figures = {
        f"Roads {scenario.words.done}": f"{impact.roads_repaired:,} of {len(scenario.damaged):,}"
    }
    if impact.cut_off(impact.before):
        counts = (f"{rounded(scenario.trips, impact.cut_off(times)):,}" for times in states)
        figures = {f"{impact.unit_heading} cut off{in_hazard(scenario)}": " → ".join(counts)}
    if impact.appraisal:
        return impact.appraisal.figures() | figures | spent
    if impact.count(impact.steady):
        before, after = (impact.mean(times, impact.steady) for times in states)
        if (time := scenario.network.time)(before) != time(after):
            figures[impact.average_label] = f"{time(before, unit='')} → {time(after)}"
    share_before, share_after = (percent(impact.share_within(times, within)) for times in states)
    if share_before != share_after:
        figures[impact.within_label(within)] = f"{share_before} → {share_after}"
    return figures | spent


def side_by_side(outcomes: dict[str, Outcome], current: Scenario) -> pd.DataFrame:
    """Times are of the trips that have a route in every plan, if the plans have the same trips."""
    impacts, within = [impact_of(each) for each in outcomes.values()], chosen_minutes(current)
    ends = {
        (i.scenario.trips.origins.tobytes(), i.scenario.trips.destinations.tobytes())
        for i in impacts
    }
    shared = np.isfinite(np.max([i.after for i in impacts], axis=0)) if len(ends) == 1 else None
    average = "Average trip"
    if any(np.isinf(impact.after).any() for impact in impacts):
        average += ", of those with a route"
        if shared is not None and len(impacts) > 1:
            average += " in each plan"
    is_one_hazard = len({in_hazard(impact.scenario) for impact in impacts}) == 1
    where = in_hazard(impacts[0].scenario) if is_one_hazard else ""

    def column(outcome: Outcome) -> dict[str, str]:
        impact, currency = impact_of(outcome), outcome.scenario.catalogue.currency
        among = np.isfinite(impact.after) if shared is None else shared
        first, time = impacts[0].scenario, outcome.scenario.network.time
        priced = first if _differs_only_in_aim(first, outcome.scenario) else outcome.scenario
        is_priced = all(each.appraisal for each in impacts)
        worth = appraise(priced, outcome.result.actions) if is_priced else None
        return {
            **({"Expected yearly loss": money(worth.with_plan.yearly, currency)} if worth else {}),
            "Cut off" + where: in_words(outcome.scenario.trips, impact.cut_off(impact.after)),
            average: time(impact.mean(impact.after, among), places=2),
            "The slowest tenth of those": time(impact.slowest_tenth(impact.after, among), places=2),
            impacts[0].within_label(within): percent(impact.share_within(impact.after, within)),
            f"Roads {current.words.done}": f"{impact.roads_repaired:,}",
            "Spent": money(outcome.result.spent, currency),
            "Budget": money(outcome.scenario.money, currency),
        }

    table = pd.DataFrame({name: column(outcome) for name, outcome in outcomes.items()})
    return table.rename_axis("Measure").reset_index()


def _differs_only_in_aim(one: Scenario, other: Scenario) -> bool:
    """The aim prices a trip that cannot be made, so such plans must share one to be compared."""
    parts = "protection", "trips", "catalogue", "edits"
    return all(getattr(one, name) is getattr(other, name) for name in parts)


def difference_marks(
    first: Outcome, second: Outcome, only_first: str, only_second: str
) -> list[dict[str, object]]:
    roads = Changes(first, second).roads
    kinds = {
        SAME: ("The same in both", 5),
        CHANGED: ("Another action", 3),
        DROPPED: (only_first, 0),
        ADDED: (only_second, 2),
    }
    return [
        mark(f"{label} ({len(roads[kind]):,})", series, roads[kind])
        for kind, (label, series) in kinds.items()
    ]
