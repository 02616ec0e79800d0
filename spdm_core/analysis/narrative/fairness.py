"""How the districts fare under a plan."""

import math
from typing import Any

import numpy as np
import pandas as pd

from spdm_core import wording
from spdm_core.analysis.metrics import headings
from spdm_core.analysis.metrics.districts import district_table
from spdm_core.analysis.metrics.impact import impact_of
from spdm_core.analysis.metrics.place_names import home_areas
from spdm_core.analysis.narrative.answers import FEW_TRIPS
from spdm_core.analysis.programme.changes import change_of_plan
from spdm_core.analysis.programme.programme import Programme, day_of
from spdm_core.arrays import Floats
from spdm_core.problem.floor import SHARE_SLACK
from spdm_core.problem.result import SMALL_GAP, Result
from spdm_core.scenario.model.outcome import Outcome, own_plan
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.solver.floor.cover import Cover
from spdm_core.solver.methods import NO_FLOOR

MOST_AREAS = 20
AREA_NOTE = (
    "A work counts where it lies. Minutes are of those with a route. A day is when nine in ten of "
    "those whom the plan reconnects have one."
)


def floor_note(scenario: Scenario, result: Result) -> str:
    """Say whether a plan meets its scenario's floor, and what the floor costs.

    Args:
        scenario: what was planned for.
        result: its plan. The stage "no-floor" is the plan that it is compared with.

    Returns:
        A few sentences; none if there is no floor.
    """
    if not scenario.floor:
        return ""
    cover, wanted = Cover(scenario.problem), _percent(scenario.floor)
    names, shares = [own.name for own in scenario.districts], cover.lowest(result.actions)
    where = "every district" + " and every hazard" * bool(scenario.protection)
    worst = f"{_percent(shares.min())}, in {names[shares.argmin()]}"
    unfloored = [stage for stage in result.stages if stage.name == NO_FLOOR]
    if cover.meets(result.actions):
        sentences = [f"The plan connects at least {wanted} in {where}."]
    elif unfloored:
        sentences = [f"No plan was found that connects {wanted} in {where}."]
        sentences.append(f"The highest floor reached is {worst}.")
        if cover.possible.min(axis=0)[shares.argmin()] <= shares.min() + SHARE_SLACK:
            sentences.append("No budget would connect more there.")
    else:
        sentences = [f"This plan breaks the floor of {wanted}: it connects only {worst}."]
    for stage in unfloored[:1]:
        free, own = own_plan(scenario, stage.actions), Outcome(scenario, result)
        is_free = result.objective <= stage.objective * (1 + SMALL_GAP)
        cost = "" if is_free else change_of_plan(free, own, "Against a plan with no floor, it")
        sentences.append(cost or "The floor costs nothing." * cover.meets(result.actions))
    return " ".join(filter(None, sentences))


def _percent(share: float) -> str:
    """Round down, so that a share under the floor never reads as the floor."""
    return f"{math.floor(1000 * share + 1e-6) / 10:g}%"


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
    for name, seconds in list(impact.states.items())[2 if impact.cut_off(impact.before) else 1 :]:
        columns[name] = [impact.mean(seconds, own) / scenario.network.time_unit for own in owners]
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
