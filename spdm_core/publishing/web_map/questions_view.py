"""An audience's two questions, as assets/map/questions.js takes them: a street, and a budget."""

from collections.abc import Sequence

from spdm_core.analysis.metrics.impact import impact_of
from spdm_core.analysis.metrics.place_names import capitalised
from spdm_core.analysis.narrative.streets import Streets
from spdm_core.analysis.programme.changes import ADDED, CHANGED, DROPPED, Changes
from spdm_core.analysis.programme.programme import Programme, outcome_in
from spdm_core.analysis.studies.budget_stops import OWN, Stops, budgets_around
from spdm_core.publishing.web_map.map_view import mark, run_view
from spdm_core.publishing.web_map.payloads import Part, View, name_of
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.wording import certified, money

_MARKS = (ADDED, "added", 0), (CHANGED, "changed", 1), (DROPPED, "dropped", 3)


def change_marks(changes: Changes, tense: str = "would be ") -> list[dict[str, object]]:
    marks = ((capitalised(tense + verb), n, changes.roads[kind]) for kind, verb, n in _MARKS)
    return [mark(f"{label} ({len(own):,})", n, own) for label, n, own in marks if own.size]


def budgets_view(outcome: Outcome, stops: Stops, *, more_to_come: bool = False) -> View:
    """Return the slider's budgets, and the plans of those `stops` that are solved."""
    currency = outcome.scenario.catalogue.currency

    def part(percent: int, plan: Outcome) -> Part:
        def build() -> dict[str, object]:
            changes, result = Changes(outcome, plan), plan.result
            view = run_view(name_of(plan), plan.scenario, None, plans={"What if": result.actions})
            return {
                "percent": percent,
                "sentence": changes.summary,
                "details": [f"{impact_of(plan).headline()} This plan is {certified(result.gap)}."],
                "marks": change_marks(changes),
                "picture": view["plans"][0].build(),
            }

        return Part(f"stop {name_of(outcome)} {name_of(plan)}", build)

    possible = budgets_around(outcome.scenario).items()
    budgets = [(at, own) for at, own in possible if at in (OWN, *stops) or more_to_come]
    return {
        "budgets": [{"percent": at, "label": money(own, currency)} for at, own in budgets],
        "stops": [part(at, plan) for at, plan in sorted(stops.items()) if at != OWN],
    }


def streets_view(plan: Programme | Outcome, roads: Sequence[int], stops: Stops) -> View:
    """Return the answers for some streets, each by its first road."""
    answers = Streets(plan, stops).answers(roads) if roads else {}
    return {
        "map": name_of(outcome_in(plan).scenario.network),
        "streets": {road: answer._asdict() for road, answer in answers.items()},
    }
