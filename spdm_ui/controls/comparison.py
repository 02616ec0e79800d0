"""A plan's headline figures, and two plans as a table and as marks on the map."""

from spdm_core.analysis.metrics.impact import (
    chosen_minutes,
    impact_of,
    in_hazard,
    rounded,
)
from spdm_core.analysis.programme.changes import DONE, Changes
from spdm_core.publishing.web_map.map_view import mark
from spdm_core.publishing.what_changed import KINDS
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


def difference_marks(first: Outcome, second: Outcome, **labels: str) -> list[dict[str, object]]:
    """`labels` replace the usual ones of some kinds."""
    roads = Changes(first, second).roads
    return [
        mark(f"{labels.get(kind, label)} ({len(roads[kind]):,})", series, roads[kind])
        for kind, (label, series) in KINDS.items()
        if kind != DONE or roads[kind].size
    ]
