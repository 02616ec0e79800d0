"""What a plan takes for granted, in sentences."""

from dataclasses import replace

import numpy as np

from spdm_core.analysis.metrics.aims import aim_of
from spdm_core.analysis.narrative.protection_notes import hazard_notes, protection_assumptions
from spdm_core.analysis.narrative.traffic_notes import load_notes, traffic_assumptions
from spdm_core.reading.notes import Note
from spdm_core.scenario.model.catalogue import DEFAULT_ACTIONS, DEFAULT_CURVES, GENERAL_CURVE
from spdm_core.scenario.model.crews import Crews, Durations
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.model.work_log import progress_notes, spending
from spdm_core.scheduling.stretches import SITE_M
from spdm_core.wording import counted, listed, money


def assumptions(scenario: Scenario) -> list[str]:
    catalogue, trips = scenario.catalogue, scenario.trips
    work, harmed = "A full repair", "is harmed"
    actions = [
        f"{action.name}: {action.cost_share:.0%} of that cost, for {action.speed_share:.0%} "
        f"of normal speed{' (an assumption)' if action == DEFAULT_ACTIONS[0] else ''}."
        for action in catalogue.actions
    ]
    if scenario.protection:
        work, harmed = "Rebuilding", "a hazard reaches"
        actions = protection_assumptions(scenario)
    penalty = (scenario.problem.cutoff_penalty or 0) / scenario.network.time_unit
    unit = "" if scenario.network.is_abstract else " minutes"
    sentences = [
        _closures(scenario),
        *traffic_assumptions(scenario),
        f"The budget is {money(scenario.whole_budget, catalogue.currency)}; {scenario.words.doing} "
        f"everything would cost {money(scenario.cost_of_everything, catalogue.currency)}.",
        *filter(None, [spending(scenario)]),
        f"{work} costs a rate × lanes × kilometres × the share of the road that {harmed}. "
        f"{_rates(scenario)}",
        *_harm(scenario),
        *actions,
        f"The aim is “{aim_of(scenario).name.lower()}”: in choosing repairs, a trip with no route "
        f"weighs as much as one of {penalty:,g}{unit}. No "
        "travel time that is shown includes this.",
        *(f"A person in {g} counts {w:g} times." for g, w in trips.group_weights.items() if w != 1),
    ]
    for roads, what in (
        (scenario.edits, "Damage set by hand"),
        (catalogue.overrides, "Cost set by hand"),
        (scenario.forced, "Forced in or barred"),
    ):
        if roads:
            sentences.append(f"{what}: {counted(len(roads), 'road')}.")
    if np.isfinite(scenario.prices).any():
        sentences.append("Links and sites cost what was given, and a site serves all who come.")
    return sentences


def _closures(scenario: Scenario) -> str:
    if scenario.protection:
        return "A hazard closes or slows all its roads at once, and for the same number of days."
    if scenario.damage.kind == "earthquake":
        return "A damaged road stays closed or slow until its repair is finished."
    # A mapped outline of a flood has no depths, so its kind may be unknown.
    road = "flooded" if scenario.damage.kind == "flood" else "damaged or flooded"
    return (
        f"A {road} road stays closed or slow until it is repaired, even after the water falls. "
        "Crews do not wait for the water to fall, so day 1 is the first day that they can work."
    )


def _rates(scenario: Scenario) -> str:
    """Give the rates for a lane-kilometre, grouped by where they came from."""
    catalogue, rates, bridges = scenario.catalogue, dict(scenario.catalogue.rates), ""
    if scenario.network.lines.raised.any():
        if catalogue.bridge_rate is None:
            bridges = " A damaged bridge costs as its road."
        else:
            rates["bridge"] = catalogue.bridge_rate
    groups: dict[str | None, list[str]] = {}
    for name, rate in rates.items():
        figure = f"{name} {money(rate, catalogue.currency)}"
        groups.setdefault(catalogue.sources[name], []).append(figure)
    figures = "; ".join(f"{', '.join(own)} ({by or 'as entered'})" for by, own in groups.items())
    if catalogue.per_usd != 1 and any(groups):
        figures += f". US$1 was converted to {catalogue.per_usd:,g} {catalogue.currency}"
    return f"Rates for a lane-kilometre: {figures}.{bridges}"


def _harm(scenario: Scenario) -> list[str]:
    """Say how the share of a road that is harmed was found."""
    damages, sentences = scenario.hazard_damages or [scenario.current_damage], []
    if any(damage.depth_m is not None for damage in damages):
        curves = scenario.catalogue.curves
        source = "open-gira's depth-damage curve for the road's class"
        if all(curve == GENERAL_CURVE for curve in curves.values()):
            source = "Huizinga's depth-damage curve for Europe, whatever the road's class"
        elif own := [name for name in curves if curves[name] != DEFAULT_CURVES[name]]:
            source = f"a depth-damage curve for each class, as entered for {listed(own)} roads"
        sentences.append(f"Water of 0.3 m closes a road. Its harm follows {source}.")
    if (draws := scenario.draw_count) > 1:
        sentences.append(
            f"People and times are means over {draws} draws of the bridges' states, and the map "
            "marks the damage of a typical one. A bridge's cost and days are for its mean harm."
        )
    has_no_depth = [np.isinf(np.inf if d.depth_m is None else d.depth_m) for d in damages]
    if any(((d.harm == 1) & dry).any() for d, dry in zip(damages, has_no_depth, strict=True)):
        sentences.append(
            "A road that is closed with no depth of water given is costed as destroyed along its "
            "whole length, which overstates the cost wherever it was only blocked."
        )
    return sentences


def crew_assumptions(crews: Crews, *, in_stretches: bool = True) -> list[str]:
    """Without `in_stretches`, the schedule was supplied and how its crews move is not known."""
    durations = crews.durations
    reopening, rebuilding = (
        "{:g}, {:g} or {:g}".format(*days) for days in (durations.reopening, durations.rebuilding)
    )
    source = "These days are as entered."
    if replace(durations, overrides={}) == Durations():
        source = (
            "These are Hazus's days for a whole road after an earthquake. That they hold for this "
            "hazard, this length and one crew is an assumption."
        )
    assumed = " (an assumption)" if crews.setup_days == Crews.setup_days else ""
    reach = "They can reach every road, even beyond a closed one."
    if crews.depots:
        reach = f"They work only where open roads lead from {counted(len(crews.depots), 'depot')}."
    sentences = [
        f"Crews work every day, and each keeps to a stretch of roads where that pays. A "
        f"move to another package, or of {SITE_M / 1000:g} km, costs {crews.setup_days:g} "
        f"days of set-up{assumed}, and a shorter move its share. {reach}",
        f"With slight, moderate or complete damage, one crew reopens {durations.lane_km:g} "
        f"lane-kilometres in {reopening} days, and rebuilds them in {rebuilding}. {source}",
    ]
    if not in_stretches:
        sentences[0] = f"Crews work every day, to a schedule that was supplied. {reach}"
    if durations.overrides:
        sentences.append(f"Days set by hand: {counted(len(durations.overrides), 'repair')}.")
    return sentences


def data_notes(scenario: Scenario) -> list[Note]:
    """Return the account of how the files were read, warnings included."""
    damage = hazard_notes(scenario.protection) if scenario.protection else scenario.damage.notes
    others = *scenario.built.other_notes, *progress_notes(scenario), *load_notes(scenario)
    return [*scenario.network.notes, *damage, *scenario.trips.notes, *others]
