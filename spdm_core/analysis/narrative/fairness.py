"""How the districts fare under a plan."""

from typing import Any

import numpy as np
import pandas as pd

from spdm_core import wording
from spdm_core.analysis.metrics import headings
from spdm_core.analysis.metrics.districts import district_table
from spdm_core.analysis.metrics.impact import impact_of
from spdm_core.analysis.metrics.place_names import home_areas
from spdm_core.analysis.narrative.answers import FEW_TRIPS
from spdm_core.analysis.programme.programme import Programme, day_of
from spdm_core.arrays import Floats
from spdm_core.scenario.model.outcome import Outcome

MOST_AREAS = 20
AREA_NOTE = (
    "A work counts where it lies. Minutes are of those with a route. A day is when nine in ten of "
    "those whom the plan reconnects have one."
)


def area_table(outcome: Outcome, programme: Programme | None) -> pd.DataFrame:
    """One row for each of the districts that are hit hardest, and one for all the others.

    It is empty for a few trips with no districts.
    """
    impact = impact_of(outcome)
    scenario, trips = impact.scenario, impact.scenario.trips
    if not scenario.districts and (len(trips) <= FEW_TRIPS or scenario.network.schematic):
        return pd.DataFrame()
    rows = district_table(scenario, outcome.result).set_index("district")
    rows = rows.sort_values(["cut_off", "cut_off_before", "cost"], ascending=False)
    shown = rows.index[rows["cut_off_before" if impact.cut_off(impact.before) else "cost"] > 0]
    shown = shown[:MOST_AREAS]
    labels = home_areas(scenario)
    if (others := len(rows) - len(shown)) > 1:
        rest = f"{'The other' if len(shown) else 'All'} {others:,}"
        labels = np.where(np.isin(labels, shown), labels, rest)
        rows = rows.groupby(np.where(rows.index.isin(shown), rows.index, rest), sort=False).sum()
    currency, owners = scenario.catalogue.currency, [labels == name for name in rows.index]
    columns: dict[str, Any] = {headings.AREA: rows.index, impact.unit_heading: rows["people"]}
    if impact.cut_off(impact.before):
        shares = 1 - rows["cut_off"] / rows["people"]
        columns |= {
            headings.CUT_OFF_BEFORE: rows["cut_off_before"],
            headings.CUT_OFF_AFTER: rows["cut_off"],
            headings.CONNECTED: ["–" if np.isnan(s) else wording.percent(s) for s in shares],
        }
    else:
        columns[headings.DAMAGED_MIN] = [impact.mean(impact.before, own) / 60 for own in owners]
    columns[headings.REPAIRED_MIN] = [impact.mean(impact.after, own) / 60 for own in owners]
    costs = wording.money_parts(rows["cost"].tolist())
    columns[headings.COST] = [wording.money_in_full(cost, currency) for cost in costs]
    if programme and impact.reconnected.any():
        heads, days = trips.head_counts * impact.reconnected, programme.best.curve.reconnected
        columns["By day"] = [_nine_in_ten(days, heads * own) for own in owners]
    return pd.DataFrame(columns).reset_index(drop=True)


def _nine_in_ten(days: Floats, heads: Floats) -> float:
    if not (some := heads > 0).any():
        return np.nan
    return day_of(np.quantile(days[some], 0.9, weights=heads[some], method="inverted_cdf"))
