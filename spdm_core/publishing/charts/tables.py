"""Tables as people read them: text for each cell, with counts rounded."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from markupsafe import Markup

from spdm_core import wording
from spdm_core.analysis.metrics import headings
from spdm_core.analysis.metrics.appraisal import RATIO, Appraisal, appraise, ratio_in_words
from spdm_core.analysis.metrics.impact import (
    Impact,
    chosen_minutes,
    impact_of,
    in_hazard,
    in_words,
    rounded,
)
from spdm_core.analysis.programme.packages import Package, packages_of
from spdm_core.analysis.programme.programme import Programme
from spdm_core.analysis.programme.projects import project_of, projects_in
from spdm_core.arrays import Floats
from spdm_core.publishing.resources.svg import element
from spdm_core.publishing.resources.templates import rendered
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.model.trips import Trips

# Columns whose cells may run to several lines. All others stay on one.
_PROSE = {
    *(headings.FROM, headings.TO, headings.GROUP, headings.AREA),
    *(headings.ROAD, headings.STARTS_ON, headings.MEASURE, headings.SCHEDULE),
    *(headings.PACKAGE, headings.VERDICT, headings.WHY, headings.LEFT_OUT),
}
# Columns of text that lines up as numbers do.
_FIGURES = {headings.LENGTH, headings.COST, headings.CONNECTED}
_SLOWEST = "The slowest tenth of those"
_ONE_DECIMAL = {*headings.TIMES, *headings.PLAIN_TIMES, headings.WEIGHT}


def decimal_places(heading: str) -> int:
    return 1 if heading in _ONE_DECIMAL else 0


def html_table(table: pd.DataFrame) -> str:
    """Return nothing for an empty table."""

    def cell(name: str, value: object) -> str:
        if isinstance(value, str):
            return value
        return "–" if value != value else f"{value:z,.{decimal_places(name)}f}".replace("-", "−")

    def kind(name: str) -> str:
        if name in _PROSE:
            return "prose"
        is_figure = name in _FIGURES or pd.api.types.is_numeric_dtype(table[name])
        return "number" if is_figure else "brief"

    rows = [[cell(str(n), v) for n, v in row.items()] for row in table.to_dict("records")]
    columns = [(name, kind(name)) for name in table.columns]
    return rendered("table", columns=columns, rows=rows, kind="") if rows else ""


def bar_table(titles: tuple[str, str, str], rows: Iterable[tuple[str, str, str]]) -> Markup:
    """A bar chart is a table whose rows have a name, some of `bar`, and a figure."""
    columns = list(zip(titles, ("name", "track", "number"), strict=True))
    return rendered("table", columns=columns, rows=rows, kind="bars")


def bar(start: float, end: float, *, is_good: bool = True) -> Markup:
    """Its ends are shares of the column's width."""
    place = f"margin-left: {min(start, end):.2%}; width: {abs(end - start):.2%}"
    return element("i", class_="good" if is_good else "bad", style=place)


def counts_table(trips: Trips, table: pd.DataFrame) -> str:
    """Like `html_table`, with people rounded, and those cut off adding up to their rounded sum."""
    if table.empty:
        return ""
    unit, table = trips.unit.capitalize(), table.copy()
    table[unit] = [rounded(trips, count) for count in table[unit]]
    if headings.CUT_OFF_BEFORE in table:
        after, before = (
            wording.rounded_parts(table[name].tolist(), rounded(trips, table[name].sum()), 1)
            for name in (headings.CUT_OFF_AFTER, headings.CUT_OFF_BEFORE)
        )
        table[headings.CUT_OFF_AFTER], table[headings.CUT_OFF_BEFORE] = after, before
        table[unit] = np.maximum(table[unit], before)
    return html_table(table)


def access_table(impact: Impact, minutes: float) -> pd.DataFrame:
    """The whole town before the damage, now, and with the plan."""
    trips, steady, time = impact.scenario.trips, impact.steady, impact.scenario.network.time
    states = {
        "Before the damage": impact.scenario.intact_seconds,
        "Now": impact.before,
        "With the plan": impact.after,
    }
    columns = {
        state: {
            f"{impact.unit_heading} cut off": f"{rounded(trips, impact.cut_off(seconds)):,}",
            **_by_water(impact, seconds),
            impact.within_label(minutes): wording.percent(impact.share_within(seconds, minutes)),
            impact.average_label: time(impact.mean(seconds, steady)),
            _SLOWEST: time(impact.slowest_tenth(seconds, steady)),
        }
        for state, seconds in states.items()
    }
    table = pd.DataFrame(columns)
    if any(map(round, impact.given_up)):
        staying = (f"{rounded(trips, count):,}" for count in impact.given_up)
        table.loc["Giving up in the jams"] = ["–", *staying]
    return table[table.nunique(axis=1) > 1].rename_axis(headings.MEASURE).reset_index()


def _by_water(impact: Impact, seconds: Floats) -> dict[str, str]:
    """A road is less help to those whose homes are under water, so they are told apart."""
    names = ["… with homes under water", "… dry, but with no route"]
    parts = zip(names, impact.by_water(seconds), strict=True)
    return {name: f"{n:,.0f}" for name, n in parts if impact.by_water(impact.before)[0]}


def ledger_table(appraisal: Appraisal) -> str:
    """What the plan's benefit is made of, against its cost."""
    currency, ledger = appraisal.scenario.catalogue.currency, appraisal.ledger()
    sums = {"Benefit": ledger.benefit, "Cost": ledger.cost, "Net benefit": ledger.net_benefit}
    parts, totals = (
        [(name, wording.money_in_full(amount, currency)) for name, amount in rows.items()]
        for rows in (ledger.parts, sums)
    )
    has_detours = appraisal.with_plan.yearly_delay > appraisal.without.yearly_delay
    return rendered("ledger", parts=parts, totals=totals, has_detours=has_detours)


class ShownFigures(NamedTuple):
    """A package's figures, rounded so that those of all packages add up to the headline's."""

    cost: float
    reconnected: float


def shown_figures(outcome: Outcome) -> dict[int, ShownFigures]:
    """Return them by the package's number."""
    packages, total = packages_of(outcome), impact_of(outcome).shown_reconnected
    spent = wording.three_figures(outcome.result.spent)
    costs = wording.money_parts([package.cost for package in packages], spent)
    counts = wording.rounded_parts([package.reconnected for package in packages], total, 1)
    return {
        package.number: ShownFigures(cost, count)
        for package, cost, count in zip(packages, costs, counts, strict=True)
    }


def package_list(
    outcome: Outcome,
    packages: Sequence[Package],
    programme: Programme | None,
    *,
    unfolded: Mapping[int, str] | None = None,
    buttons: bool = False,
    opened: Sequence[int] = (),
    sure: Collection[int] = (),
) -> str:
    """List some of a plan's packages, with their days if there is a programme.

    `unfolded` has what stands beneath some. With `buttons` a click sends the package's number;
    otherwise the browser folds them, and those with the numbers `opened` begin open. Those with
    the numbers `sure` are marked as sure bets.
    """
    scenario, shown = outcome.scenario, shown_figures(outcome)
    crew_days = _crew_days(programme) if programme else {}

    def row(package: Package) -> dict[str, object]:
        _, metres = wording.length_parts([package.length_m])
        size = [wording.counted(len(package.roads), "road"), metres] if package.length_m else []
        span = f"{RATIO}: {ratio_in_words(package.ratio)}" if scenario.protection else ""
        if programme:
            span = programme.span(package.roads)
            size.append(crew_days[package.number])
        return {
            "number": package.number,
            "name": package.name,
            "warning": package.warning(scenario),
            "service": package.service(scenario, shown[package.number].reconnected),
            "needs": " and ".join(map(str, package.needs)),
            "is_sure": package.number in sure,
            "cost": wording.money_in_full(shown[package.number].cost, scenario.catalogue.currency),
            "size": ", ".join(size),
            "span": span,
        }

    return rendered(
        "packages",
        rows=map(row, packages),
        unfolded=unfolded or {},
        buttons=buttons,
        opened=opened,
    )


def _crew_days(programme: Programme) -> dict[int, str]:
    """Return each package's work, in tenths of a day that add up."""
    jobs = programme.jobs
    days = (jobs["end"] - jobs["start"]).groupby(jobs["package"]).sum()
    parts = wording.rounded_parts(days.tolist(), round(days.sum(), 1), 0.1)
    return {
        number: f"{part:,.1f} crew-days" if part else "under 0.1 crew-days"
        for number, part in zip(days.index, parts, strict=True)
    }


def project_table(
    outcome: Outcome, package: Package, programme: Programme | None, most: int
) -> str:
    """List a package's `most` dearest projects, in order of their start, and sum up the rest."""
    scenario, currency = outcome.scenario, outcome.scenario.catalogue.currency
    actions = outcome.result.actions
    projects = projects_in(scenario, actions, package.roads)
    dearest = sorted(projects, key=lambda each: -each.cost)
    rest = dearest[most:]
    listed = [project for project in projects if project in dearest[:most]]
    if programme:
        listed.sort(key=lambda project: programme.start(project.roads))
    if rest:
        roads = np.concatenate([project.roads for project in rest])
        others = f"{len(rest):,} smaller, listed in the CSV export"
        listed.append(project_of(scenario, actions, roads, others, ""))
    total = shown_figures(outcome)[package.number].cost
    costs = wording.money_parts([project.cost for project in listed], total)
    columns = {
        headings.ROAD: [project.street for project in listed],
        "Work": [project.action for project in listed],
        headings.LENGTH: wording.length_parts([project.length_m for project in listed])[0],
        headings.COST: [wording.money_in_full(cost, currency) for cost in costs],
    }
    if programme:
        columns["When"] = [programme.span(project.roads) for project in listed]
    return html_table(pd.DataFrame(columns))


def side_by_side(outcomes: dict[str, Outcome], current: Scenario) -> pd.DataFrame:
    """Times are of the trips that have a route in every plan, if the plans have the same trips."""
    impacts, within = [impact_of(each) for each in outcomes.values()], chosen_minutes(current)
    is_alike = all(impact.has_trips_of(impacts[0]) for impact in impacts)
    shared = np.isfinite(np.max([i.after for i in impacts], axis=0)) if is_alike else None
    average = "Average trip"
    if any(np.isinf(impact.after).any() for impact in impacts):
        average += ", of those with a route"
        if shared is not None and len(impacts) > 1:
            average += " in each plan"
    is_begun = any(each.scenario.progress.spent for each in outcomes.values())
    roads = "Roads to repair" if is_begun else f"Roads {current.words.done}"
    is_one_hazard = len({in_hazard(impact.scenario) for impact in impacts}) == 1
    where = in_hazard(impacts[0].scenario) if is_one_hazard else ""
    within_label = impacts[0].within_label(within)

    def column(outcome: Outcome) -> dict[str, str]:
        scenario, impact, first = outcome.scenario, impact_of(outcome), impacts[0].scenario
        money, time = (
            partial(wording.money, currency=scenario.catalogue.currency),
            scenario.network.time,
        )
        among, cells = np.isfinite(impact.after) if shared is None else shared, {}
        if all(each.appraisal for each in impacts):
            priced = first if _differs_only_in_aim(first, scenario) else scenario
            worth = appraise(priced, outcome.result.actions)
            cells["Expected yearly loss"] = money(worth.with_plan.yearly)
        return cells | {
            "Cut off" + where: in_words(scenario.trips, impact.cut_off(impact.after)),
            average: time(impact.mean(impact.after, among), places=2),
            _SLOWEST: time(impact.slowest_tenth(impact.after, among), places=2),
            within_label: wording.percent(impact.share_within(impact.after, within)),
            roads: f"{impact.roads_repaired:,}",
            **({"Spent so far": money(scenario.progress.spent)} if is_begun else {}),
            "Still to spend" if is_begun else "Spent": money(outcome.result.spent),
            "Budget": money(scenario.whole_budget),
        }

    table = pd.DataFrame({name: column(outcome) for name, outcome in outcomes.items()})
    return table.rename_axis(headings.MEASURE).reset_index()


def _differs_only_in_aim(one: Scenario, other: Scenario) -> bool:
    """The aim prices a trip that cannot be made, so such plans must share one to be compared."""
    parts = "protection", "trips", "catalogue", "edits"
    return all(getattr(one, name) is getattr(other, name) for name in parts)
