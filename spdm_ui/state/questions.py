"""Answering the two questions that the map asks in Present and on the Plan page."""

from dataclasses import replace
from functools import partial

from spdm_core.analysis.metrics.impact import impact_of, in_words
from spdm_core.analysis.narrative.streets import Option, street_options, streets_of
from spdm_core.analysis.programme.changes import Changes
from spdm_core.analysis.studies.budget_stops import (
    MOST_ASKED,
    OWN,
    Stops,
    budget_stops,
    budgets_around,
)
from spdm_core.analysis.studies.comparisons import what_if
from spdm_core.publishing.web_map.payloads import View, name_of
from spdm_core.publishing.web_map.questions_view import budgets_view, change_marks, streets_view
from spdm_core.scenario.model.outcome import Outcome, outcome_of
from spdm_ui.map.component import MapEvent
from spdm_ui.state.jobs import Job
from spdm_ui.state.scheduling import SCHEDULE, programme_of
from spdm_ui.state.workspace import SOLVE, Workspace

# Kinds of job, and keys of `Workspace.choices`: the percentage and the road that were last asked.
BUDGETS, _STREET = "budget_stops", "asked_street"
# The key of the plan for which every budget is wanted, and how many are planned until then.
_EVERY, _FEW = "every_budget", 2


def stops_of(workspace: Workspace, outcome: Outcome) -> Stops:
    job = workspace.answer(BUDGETS, outcome.result)
    return dict(job.items) if job else {}


def ensure_stops(workspace: Workspace, outcome: Outcome, *, every: bool = True) -> None:
    """Plan for `every` budget of the slider, or else for the few that are most often asked for."""
    choices, known = workspace.choices, stops_of(workspace, outcome)
    if every:
        choices[_EVERY] = name_of(outcome.result)

    def has_enough(count: int) -> bool:
        is_whole = count == len(budgets_around(outcome.scenario)) - 1
        return is_whole or (count >= _FEW and choices.get(_EVERY) != name_of(outcome.result))

    def wanted() -> int:
        return int(choices.get(BUDGETS, MOST_ASKED))

    def work(job: Job) -> None:
        say = partial(setattr, job, "status")
        for stop in budget_stops(outcome, job.cancel, wanted, say, known):
            job.items.append(stop)
            if has_enough(len(job.items)):
                return

    job = workspace.answer(BUDGETS, outcome.result)
    # One that failed or was stopped is not begun again behind the user's back.
    is_held = job and (job.active or job.error or job.cancel.is_set())
    if not (is_held or has_enough(len(known)) or workspace.running(SOLVE)):
        workspace.start(BUDGETS, outcome, work, outcome.result).items += known.items()


def think_ahead(workspace: Workspace, *, every: bool) -> None:
    """Once the crews have their days, plan for other budgets before anyone asks."""
    if (outcome := workspace.outcome) and not workspace.running(SCHEDULE):
        with workspace.catch_errors():
            ensure_stops(workspace, outcome, every=every)


def questions_view(workspace: Workspace) -> View:
    """Return the answers so far, for the map's live view."""
    if not (outcome := workspace.outcome) or workspace.running(SOLVE):
        return {}
    network, road = workspace.choices.get(_STREET, (None, None))
    roads = [road] if network is outcome.scenario.network else []
    view = budgets_view(outcome, stops_of(workspace, outcome), more_to_come=True)
    view |= streets_view(programme_of(workspace) or outcome, roads, {})
    if job := workspace.answer(BUDGETS, outcome.result):
        view["budgetError"] = job.error
    if roads:
        job = workspace.answer(_STREET, (outcome.result, road))
        options = street_options(outcome, road).items()
        view["streets"][road] |= {
            "options": [{"action": action, "label": own.label} for action, own in options],
            "trial": job and {"action": job.subject, "text": job.error} | dict(*job.items[1:]),
        }
    return view


def answer(workspace: Workspace, event: MapEvent) -> None:
    if not (outcome := workspace.outcome):
        return
    if event.kind == "budget":
        workspace.choices[BUDGETS] = MOST_ASKED if event.percent == OWN else event.percent
        if (job := workspace.jobs.get(BUDGETS)) and job.cancel.is_set():
            workspace.drop(BUDGETS)
        ensure_stops(workspace, outcome)
    elif event.kind == "street" and event.road in range(len(outcome.scenario.network.roads)):
        _ask(workspace, outcome, event.road or 0, event.action)
    elif event.kind == "adopt" and event.road is None:
        if plan := stops_of(workspace, outcome).get(event.percent):
            saying = "That plan has replaced your plan and budget."
            plan = outcome_of(plan.scenario, plan.result)
            workspace.adopt(plan, saying, budget=plan.scenario.budget)
    elif event.kind == "adopt":
        job = workspace.answer(_STREET, (outcome.result, event.road))
        if job and job.items:
            workspace.adopt(job.items[0], forced=job.items[0].scenario.forced)


def _ask(workspace: Workspace, outcome: Outcome, road: int, action: int | None) -> None:
    """With no `action`, try the least that would include what the plan leaves out."""
    scenario = outcome.scenario
    road = int(streets_of(scenario.network)[road][0])
    workspace.choices[_STREET] = scenario.network, road
    workspace.drop(_STREET)
    options = street_options(outcome, road)
    if action is None and (completing := _completing(outcome, options)):
        action = min(completing, key=completing.__getitem__)
    if action not in options:
        return
    option = options[action]

    def work(job: Job) -> None:
        trial = what_if(outcome, option.forced, job.cancel)
        if not job.cancel.is_set():
            job.items += [trial, _told(outcome, trial, option.subject)]

    workspace.start(_STREET, action, work, (outcome.result, road))


def _completing(outcome: Outcome, options: dict[int, Option]) -> dict[int, float]:
    """Return the cost of each option that repairs some road which the plan does not."""
    costs, actions = outcome.scenario.costs, outcome.result.actions
    return {
        action: sum(costs[road, own] for road, own in option.forced.items())
        for action, option in options.items()
        if action > 0 and any(own and not actions[road] for road, own in option.forced.items())
    }


def _told(outcome: Outcome, trial: Outcome, subject: str) -> View:
    changes, trips = Changes(outcome, trial), outcome.scenario.trips
    swap = replace(impact_of(trial), before=impact_of(outcome).after)
    gain = swap.count(swap.reconnected)
    text = f"{subject} {changes.effect}."
    if round(gain) and swap.cut_off(swap.after) > swap.cut_off(swap.before):
        text += f" That is after it reconnects {in_words(trips, gain)}."
    return {"text": text, "marks": change_marks(changes)}
