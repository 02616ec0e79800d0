"""A plan's headline figures."""

from spdm_core.analysis.impact import impact_of
from spdm_core.scenario.outcome import Outcome
from spdm_core.wording import minutes, money


def headline_figures(outcome: Outcome) -> dict[str, str]:
    impact, currency = impact_of(outcome), outcome.scenario.catalogue.currency
    before, after = (impact.mean(state.trip_times) for state in (impact.before, impact.after))
    cut_off = int(impact.before.cut_off.sum())
    return {
        "Average trip": f"{before / 60:,.1f} → {minutes(after)}",
        f"Spent, of {money(outcome.scenario.money, currency)}": money(
            outcome.result.spent, currency
        ),
        "Roads repaired": f"{impact.roads_repaired:,} of {len(outcome.scenario.damaged):,}",
        "Trips reconnected": f"{len(impact.reconnected):,} of {cut_off:,}"
        if cut_off
        else "None cut off",
    }
