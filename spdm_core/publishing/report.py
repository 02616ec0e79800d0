"""The report: one page that opens offline and prints well."""

from collections.abc import Sequence
from functools import partial
from itertools import islice

from markupsafe import Markup

from spdm_core import wording
from spdm_core.analysis.metrics import headings
from spdm_core.analysis.metrics.appraisal import appraise, protection_of
from spdm_core.analysis.metrics.impact import chosen_minutes, impact_of
from spdm_core.analysis.metrics.weak_points import weak_points_of
from spdm_core.analysis.narrative import answers
from spdm_core.analysis.narrative.answers import FEW_TRIPS
from spdm_core.analysis.narrative.assumptions import assumptions, crew_assumptions, data_notes
from spdm_core.analysis.narrative.fairness import AREA_NOTE, area_table, floor_note
from spdm_core.analysis.narrative.provenance import provenance_line
from spdm_core.analysis.narrative.traffic_notes import traffic_note
from spdm_core.analysis.programme import sure_bets
from spdm_core.analysis.programme.net_benefit import advice, options_for
from spdm_core.analysis.programme.packages import order_note, packages_of
from spdm_core.analysis.programme.programme import Programme, day_of, outcome_in
from spdm_core.analysis.studies.break_even import break_even_prices, break_even_table, losers
from spdm_core.analysis.studies.budget_stops import Stops
from spdm_core.analysis.studies.regret import REGRET_NOTE, regret_table, single_plans
from spdm_core.publishing.charts import day_charts, hazard_chart, tables
from spdm_core.publishing.charts.tables import counts_table, html_table
from spdm_core.publishing.resources.colours import LIGHT
from spdm_core.publishing.resources.templates import rendered
from spdm_core.publishing.static_map.import_map import district_figure
from spdm_core.publishing.static_map.printed_map import PrintedMaps
from spdm_core.publishing.web_map.embed import plan_map, security_policy
from spdm_core.reading.notes import routine_in, warnings_in, with_code
from spdm_core.reading.provenance import credits_in
from spdm_core.scenario.model.outcome import Outcome, seen
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.model.work_log import spending

_TOP_PACKAGES = 5
_CREWS_LISTED = _GROUPS_LISTED = 40
_PROJECTS_PRINTED, _PROJECTS_FOLDED = 8, 40
_MAPS_SHOWN, _LOSERS_LISTED = 4, 12


def html_bytes(
    plan: Programme | Outcome, trials: Sequence[sure_bets.Trial] = (), stops: Stops | None = None
) -> bytes:
    """Return the report. With all the `trials` of other assumptions, it marks the sure bets.

    Its slider has the plans for other budgets that are given as `stops`.
    """
    outcome, programme = outcome_in(plan), plan if isinstance(plan, Programme) else None
    scenario, impact = outcome.scenario, impact_of(outcome)
    has_works = bool(programme.schedule.jobs if programme else impact.roads_repaired)
    maps, top = PrintedMaps(outcome), _top_numbers(outcome, programme)
    sure, notes = sure_bets.sure_bets(outcome, trials), data_notes(scenario)
    assumed = assumptions(scenario)
    if programme:
        assumed += crew_assumptions(programme.crews, in_stretches=bool(programme.free))
    page = rendered(
        "report",
        name=scenario.name,
        kind=scenario.words.noun.capitalize(),
        hazards=hazard_parts(outcome) if scenario.protection else None,
        headline=impact.headline(),
        totals=_totals(outcome, programme) if has_works and not scenario.protection else {},
        provenance=provenance_line(scenario),
        times=" ".join(filter(None, (impact.times_note(), traffic_note(outcome)))),
        spending=spending(scenario),
        within=impact.within_note(chosen_minutes(scenario)),
        floor=floor_note(scenario, outcome.result),
        maps=maps.access(top),
        live_map=Markup(plan_map(outcome, programme, "min(72vh, 640px, 110vw)", stops or {})),
        policy=security_policy(),
        works=_works(outcome, programme, top, sure) | {"map": maps.works()} if has_works else None,
        sure=_sure_bets(outcome, trials) if len(trials) == sure_bets.TRIALS and has_works else None,
        days=_days(programme) if programme and has_works else None,
        gains=_gains(outcome, programme),
        weak=(weak := weak_points_of(outcome, True)),
        weak_table=html_table(weak.listing),
        assumptions=assumed,
        warnings=warnings_in(notes),
        notes=routine_in(notes),
        made_up=_caveats(scenario),
        attribution=scenario.network.attribution,
        credits=credits_in(notes),
        licence=scenario.network.licence,
    )
    return page.encode()


def _totals(outcome: Outcome, programme: Programme | None) -> dict[str, str]:
    scenario = outcome.scenario
    money = partial(wording.money, currency=scenario.catalogue.currency)
    metres = scenario.network.roads["length_m"].to_numpy()
    repaired, damaged = metres[outcome.result.actions[: len(metres)] > 0], metres[scenario.damaged]
    return {
        f"Spent, of {money(scenario.money)}": money(outcome.result.spent),
        f"Repaired, of {wording.length(damaged.sum())}": wording.length(repaired.sum()),
        "To fix everything": money(scenario.cost_of_everything),
        **({"All done by": f"day {day_of(programme.schedule.last_day):,}"} if programme else {}),
    }


def _caveats(scenario: Scenario) -> list[str]:
    """Return a sentence for each invented input, which the first page shows in bold."""
    network, trips = scenario.network, scenario.trips
    caveats = [note.text for note in with_code(network.notes, "schematic_layout")]
    caveats += [damage.caveat for damage in scenario.hazard_damages or [scenario.damage]]
    if trips.people_provenance == "invented" and len(trips):
        caveats.append("The trips are made up.")
    return list(dict.fromkeys(filter(None, caveats)))


def _top_numbers(outcome: Outcome, programme: Programme | None) -> list[int]:
    firsts = programme.first_packages if programme else ()
    urgent = dict.fromkeys([*firsts, *(package.number for package in packages_of(outcome))])
    return sorted(list(urgent)[:_TOP_PACKAGES])


def _works(
    outcome: Outcome, programme: Programme | None, top: list[int], sure: list[int]
) -> dict[str, object]:
    scenario, packages = outcome.scenario, packages_of(outcome)
    firsts = [package for package in packages if package.number in top]
    listing, roads = partial(tables.package_list, outcome, programme=programme, sure=sure), {}
    for package in packages:
        most = _PROJECTS_PRINTED if package in firsts else _PROJECTS_FOLDED
        roads[package.number] = tables.project_table(outcome, package, programme, most)
    return {
        "count": len(packages),
        "top_count": len(top),
        "top": listing(firsts),
        "unfolded": listing(packages, unfolded=roads, opened=top),
        "order_note": order_note(scenario),
        "proof": wording.proof(outcome.result.gap),
    }


def _sure_bets(outcome: Outcome, trials: Sequence[sure_bets.Trial]) -> dict[str, object]:
    table = html_table(sure_bets.sure_table(outcome, trials))
    return {
        "summary": sure_bets.sure_summary(outcome, trials),
        "table": table,
        "note": sure_bets.SURE_NOTE,
    }


def _days(programme: Programme) -> dict[str, object]:
    return {
        "delay_note": f"{answers.price_of_stretches(programme)} {answers.DELAY_NOTE}",
        "gantt_note": day_charts.GANTT_NOTE,
        "when": answers.when_reconnected(programme),
        "variants": html_table(answers.variant_table(programme)),
        "first_steps": answers.first_steps(programme),
        "more": answers.with_more_crews(programme),
        "recovery": day_charts.recovery_chart(programme),
        "gantt": day_charts.gantt_chart(programme),
        "first_jobs": html_table(answers.first_jobs(programme).head(_CREWS_LISTED)),
        "proof": answers.schedule_proof(programme),
    }


def _gains(outcome: Outcome, programme: Programme | None) -> list[tuple[str, str, str]]:
    """Return each table with its title and note."""
    impact = impact_of(outcome)
    trips, unit, areas = outcome.scenario.trips, impact.unit_heading, area_table(outcome, programme)
    parts = [
        ("", html_table(tables.access_table(impact, chosen_minutes(outcome.scenario))), ""),
        ("By district", district_figure(outcome, LIGHT) + counts_table(trips, areas), AREA_NOTE),
    ]
    if any(trips.groups):
        groups = counts_table(trips, impact.group_table().nlargest(_GROUPS_LISTED, unit))
        parts.append(("By group", groups, "Minutes are of those never cut off."))
    if areas.empty:
        table = answers.trips_with_days(programme) if programme else impact.trip_table()
        table = table.nlargest(FEW_TRIPS, unit).drop(
            columns=[headings.TRIP, headings.GROUP], errors="ignore"
        )
        title = "Each trip" if len(trips) <= FEW_TRIPS else "The largest trips"
        parts.append((title, counts_table(trips, table), ""))
    priced = islice(break_even_prices(outcome.scenario, outcome.result), _LOSERS_LISTED)
    more = len(losers(outcome.scenario, outcome.result)) - _LOSERS_LISTED
    note = f"{more:,} more are left out too." if more > 0 else ""
    left_out = html_table(break_even_table(outcome.scenario, priced))
    parts.append(("Links and sites that the plan leaves out", left_out, note))
    return [each for each in parts if each[1]]


def hazard_parts(outcome: Outcome) -> dict[str, object]:
    protection = protection_of(outcome.scenario)
    appraisal = appraise(outcome.scenario, outcome.result.actions)
    others = [index for index in range(len(protection.hazards)) if index != protection.shown]
    singles = list(single_plans(outcome)) if others and outcome.result.actions.any() else []
    options = list(options_for(outcome))
    return {
        "shown": protection.names[protection.shown],
        "figures": appraisal.figures(),
        "ledger": tables.ledger_table(appraisal),
        "net_benefit": hazard_chart.net_benefit_chart(options),
        "advice": advice(options),
        "chart": hazard_chart.hazard_chart(appraisal),
        "table": hazard_chart.estimates_table(appraisal.hazard_table()),
        "regret": html_table(regret_table(outcome, singles)) if singles else "",
        "regret_note": REGRET_NOTE,
        "maps": {
            protection.names[index]: PrintedMaps(
                seen(outcome, index, protection.valuation), f"hazard{index}"
            ).access()
            for index in others[-_MAPS_SHOWN:]
        },
    }
