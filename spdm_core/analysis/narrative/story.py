"""A scenario and its plan told in a few steps, each one sentence and one picture."""

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from spdm_core.analysis.metrics.appraisal import DOES_NOT_PAY, RATIO, Appraisal, ratio_in_words
from spdm_core.analysis.metrics.impact import (
    Impact,
    chosen_minutes,
    impact_of,
    in_words,
    unrepaired_times,
)
from spdm_core.analysis.metrics.place_names import destination_noun
from spdm_core.analysis.narrative.answers import reconnection
from spdm_core.analysis.programme.packages import packages_of
from spdm_core.analysis.programme.programme import Programme, day_of
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.model.solvability import why_unsolvable
from spdm_core.wording import counted, listed, money, proof

Motion = Literal["", "run", "swipe", "days", "questions"]

_WORTH = "What it is worth"
_AFTERWARDS = ["travel", "repairs", "plan"]
_DAYS = "Day by day"
_QUESTIONS = "Your questions"


class Step(NamedTuple):
    """As assets/map/story.js takes it. `hidden` names the layers that are switched off."""

    title: str
    sentence: str
    detail: str = ""
    lens: str = "roads"
    hidden: Sequence[str] = ()
    plays: Motion = ""


def story(
    scenario: Scenario, outcome: Outcome | None, programme: Programme | None = None
) -> list[dict[str, Any]]:
    """Without an `outcome` or its `programme`, the last steps wait for them."""
    return [step._asdict() for step in _steps(scenario, outcome, programme)]


def _steps(scenario: Scenario, outcome: Outcome | None, programme: Programme | None) -> list[Step]:
    now = unrepaired_times(scenario.pooled)
    unrepaired = Impact(scenario.pooled, now, now, 0.0, 0, None)
    steps = [_town(unrepaired), _disaster(scenario), _cut_off(unrepaired)]
    if reason := why_unsolvable(scenario):
        return [*steps, Step("The plan", "There is nothing to plan yet.", reason)]
    steps.append(_deciding(scenario, outcome))
    if outcome is None:
        waiting = "The solver is still deciding."
        titles = "The plan", "The result", _WORTH if scenario.protection else _DAYS, _QUESTIONS
        return [*steps, *(Step(title, waiting) for title in titles)]
    impact = impact_of(outcome)
    within = impact.within_note(chosen_minutes(scenario))
    result = Step("The result", impact.headline(), within, lens="access", plays="swipe")
    steps += [_plan(outcome), result]
    if outcome.result.actions.any():
        steps.append(_worth(impact.appraisal) if impact.appraisal else _days(programme))
    how = "Find a street or click one on the map, or move the budget."
    return [*steps, Step(_QUESTIONS, "What would you like to ask?", how, plays="questions")]


def _town(impact: Impact) -> Step:
    scenario = impact.scenario
    trips, seconds = scenario.trips, scenario.intact_seconds
    length = scenario.network.length_km
    places = 1 if length < 10 else 0
    roads = f"{length:,.{places}f} km of road"
    mean = impact.mean(seconds, np.isfinite(seconds))
    sentence = f"{scenario.name} has {roads}."
    if not math.isnan(mean):
        goal = f"from {noun}" if (noun := destination_noun(trips)) else "from their destinations"
        who = in_words(trips, trips.head_counts.sum())
        far = "take" if trips.unit == "trips" else "are"
        span = scenario.network.time(mean, unit=" minutes")
        if trips.unit != "trips":
            span += f" {goal}"
        sentence = f"In {scenario.name}, {who} {far} on average {span}."
    detail = f"On a normal day, with all {roads} open."
    hidden = ["damage", "hazard", *_AFTERWARDS]
    return Step("The town", sentence, detail, lens="access", hidden=hidden)


def _disaster(scenario: Scenario) -> Step:
    kept = np.where(np.isnan(scenario.prices), scenario.current_damage.speed_kept, 1)
    metres = scenario.network.roads["length_m"].to_numpy()
    cause = f"The {scenario.damage.kind}"
    if scenario.draw_count > 1:
        cause = "A typical draw of the earthquake"
    if protection := scenario.protection:
        cause = f"The {protection.names[protection.shown]}"
    harms = [
        f"{verb} {metres[roads].sum() / 1000:,.1f}\N{NO-BREAK SPACE}km"
        for verb, roads in (("closes", kept == 0), ("slows", (kept > 0) & (kept < 1)))
        if roads.any()
    ]
    if not harms:
        return Step("The disaster", "No road is damaged.", hidden=_AFTERWARDS)
    everything = money(scenario.cost_of_everything, scenario.catalogue.currency)
    roads_at_risk = counted(len(scenario.damaged_roads), "road")
    if protection or scenario.draw_count > 1:
        roads_at_risk += " at risk"
    detail = f"To {scenario.words.verb} all {roads_at_risk} would cost {everything}."
    # An audience must not take an invented disaster for a real one.
    detail = f"{detail} {scenario.damage.caveat}".strip()
    sentence = f"{cause} {' and '.join(harms)} of its roads."
    return Step("The disaster", sentence, detail, hidden=_AFTERWARDS)


def _cut_off(impact: Impact) -> Step:
    scenario, trips = impact.scenario, impact.scenario.trips
    usual, now = (impact.mean(s, impact.steady) for s in (scenario.intact_seconds, impact.before))
    was, becomes = (scenario.network.time(each, unit="") for each in (usual, now))
    move = "stays at" if was == becomes else f"goes from {was} to"
    change = f"the average trip {move} {scenario.network.time(now, unit=' minutes')}"
    sentence, detail = f"Nobody is cut off, and {change}.", ""
    if stranded := impact.cut_off(impact.before):
        goal = f"to {noun}" if (noun := destination_noun(trips)) else "at all"
        who, share = in_words(trips, stranded), stranded / trips.head_counts.sum()
        verb = "has" if round(stranded) == 1 else "have"
        sentence = f"{who[0].upper()}{who[1:]} now {verb} no route {goal}."
        detail = f"That is {share:.0%} of them." if share >= 0.01 else "That is under 1% of them."
        detail += "" if math.isnan(now) else f" For the rest, {change}."
    elif math.isnan(now):
        sentence = "There are no trips yet."
    return Step("Who is cut off", sentence, detail, lens="access", hidden=_AFTERWARDS)


def _deciding(scenario: Scenario, outcome: Outcome | None) -> Step:
    budget = money(scenario.money, scenario.catalogue.currency)
    words = scenario.words
    sentence = f"With {budget} to spend, the solver weighs routes against {words.plural}."
    detail = f"Routes gather on roads that are likely to be {words.done}, and works follow routes."
    is_still = outcome is not None and not outcome.frames
    return Step("Deciding", sentence, detail, plays="" if is_still else "run")


def _plan(outcome: Outcome) -> Step:
    scenario, result = outcome.scenario, outcome.result
    repaired = (result.actions[: len(scenario.prices)] > 0) & np.isnan(scenario.prices)
    length = scenario.network.roads["length_m"][repaired].sum() / 1000
    offers = listed([counted(count, noun) for noun, count in impact_of(outcome).offers.items()])
    added = offers and f"and adds {offers}, "
    sentence = (
        f"The plan {scenario.words.does} {repaired.sum():,} of "
        f"{counted(len(scenario.damaged_roads), f'{scenario.words.needy} road')}, "
        f"{length:,.1f} km in all, {added}for {money(result.spent, scenario.catalogue.currency)}."
    )
    firsts = [f"The first package: {package.name}." for package in packages_of(outcome)[:1]]
    detail = "\n".join([*firsts, proof(result.gap)])
    return Step("The plan", sentence, detail, hidden=["travel"])


def _worth(appraisal: Appraisal) -> Step:
    ratio = f"{RATIO}: {ratio_in_words(appraisal.ratio)}."
    if appraisal.net_benefit < 0:
        detail = f"{appraisal.verdict()} {ratio}"
        return Step(_WORTH, f"This plan {DOES_NOT_PAY}.", detail, lens="change")
    return Step(_WORTH, appraisal.verdict(), ratio, lens="change")


def _days(programme: Programme | None) -> Step:
    if programme is None:
        return Step(_DAYS, "The crews' days are being worked out.", lens="change")
    caveat, sentence = reconnection(programme)
    detail = f"{caveat} " if caveat else ""
    if (usual := programme.usual.milestone) != programme.best.milestone:
        detail += f"With main roads first, that would be day {usual:,}. "
    detail += f"The last repair ends on day {day_of(programme.schedule.last_day):,}."
    return Step(_DAYS, sentence, detail, lens="days", plays="days")
