"""A mayor's questions about a plan and its programme, answered in sentences."""

import numpy as np
import pandas as pd

from spdm_core import wording
from spdm_core.analysis.impact import impact_of, in_words
from spdm_core.analysis.names import road_names
from spdm_core.analysis.programme import MORE_CREWS, Course, Programme, day_of
from spdm_core.scenario.outcome import Outcome

_WEEK = 7


def change_of_plan(outcome: Outcome, other: Outcome) -> str:
    """Say what another plan for the same trips would change, comparing like with like."""
    now, then, parts = impact_of(outcome), impact_of(other), []
    if round(more := then.cut_off(then.after) - now.cut_off(now.after)):
        count = in_words(outcome.scenario.trips, abs(more))
        parts.append(
            f"leaves a further {count} cut off" if more > 0 else f"reconnects a further {count}"
        )
    both = np.isfinite(now.after) & np.isfinite(then.after)
    if abs(longer := then.mean(then.after, both) - now.mean(now.after, both)) >= 0.05:
        amount = wording.minutes(abs(longer)) if abs(longer) >= 60 else f"{abs(longer):.2g} s"
        whose = "" if both.all() else " of those with a route in both plans"
        parts.append(
            f"makes the average trip{whose} {amount} {'longer' if longer > 0 else 'shorter'}"
        )
    return (
        f"That {', and '.join(parts) or 'changes neither the number cut off nor the average trip'}."
    )


def when_reconnected(programme: Programme) -> str:
    """Say when nine in ten are reconnected, and if the money never gets that far, say so."""
    course, trips = programme.best, programme.outcome.scenario.trips
    crews = wording.counted(programme.crews.count, "crew")
    day, last = day_of(course.nine_in_ten), day_of(course.schedule.last_day)
    ending = f"The last repair ends on day {last:,}."
    if not course.reconnects:
        return f"With {crews}, nine tenths of the time saved is won by day {day:,}. {ending}"
    if (of_all := course.curve.day_reconnected(0.9)) is not None:
        return (
            f"With {crews}, nine in ten of those cut off are reconnected by day "
            f"{day_of(of_all):,}. {ending}"
        )
    before, after = course.curve.cut_off[[0, -1]]
    return (
        f"This plan reconnects {min(0.89, 1 - after / before):.0%} of those cut off, short of nine "
        f"in ten: {in_words(trips, after)} need{'s' * (round(after) == 1)} another plan or more "
        f"money. With {crews}, nine in ten of the rest have a route by day {day:,}. {ending}"
    )


def milestone(course: Course) -> int:
    """Return the day that `when_reconnected` names."""
    of_all = course.curve.day_reconnected(0.9) if course.reconnects else None
    return day_of(course.nine_in_ten if of_all is None else of_all)


def against_main_roads(programme: Programme) -> str:
    best, usual = programme.best, programme.usual
    wait = "wait for a route" if best.reconnects else "wait for quicker trips"
    return (
        f"Doing the same works main roads first, that is day {milestone(usual):,}, and the average "
        f"{wait} is {usual.mean_wait:,.1f} days against {best.mean_wait:,.1f}."
    )


def with_more_crews(programme: Programme) -> str:
    if not (larger := programme.larger):
        return ""
    return (
        f"With {MORE_CREWS} more crews it is day {milestone(larger):,}, the average wait is "
        f"{larger.mean_wait:,.1f} days, and work ends on day {day_of(larger.schedule.last_day):,}."
    )


def ways_in_note(programme: Programme) -> str:
    if not (roads := programme.ways_in).size:
        return ""
    cost = programme.problem.costs[roads, programme.actions[roads]].sum()
    return (
        f"To reach the works from their depots, the crews must also open "
        f"{wording.counted(len(roads), 'road')}, for "
        f"{wording.money(cost, programme.outcome.scenario.catalogue.currency)} on top of the plan."
    )


def schedule_proof(programme: Programme) -> str:
    gap = programme.schedule.gap
    return "" if gap is None else f"As an order of these works, it is {wording.certified(gap)}."


def first_jobs(programme: Programme) -> pd.DataFrame:
    """One row a crew: where it starts, and what it takes on in the first week."""
    scenario, jobs = programme.outcome.scenario, programme.jobs
    firsts, week = jobs.drop_duplicates("crew").sort_values("crew"), jobs[jobs["start"] < _WEEK]
    roads, lengths = firsts.index.to_numpy(), scenario.network.roads["length_m"].to_numpy()

    def first_week(crew: int) -> str:
        own = week[week["crew"] == crew]
        return f"{wording.counted(len(own), 'road')}, {wording.length(lengths[own.index].sum())}"

    actions = [scenario.catalogue.actions[action - 1].name for action in programme.actions[roads]]
    return pd.DataFrame(
        {
            "Crew": firsts["crew"].to_numpy(),
            "Starts on": road_names(scenario, roads),
            "Work": [
                f"{action}, {wording.length(lengths[road])}"
                for action, road in zip(actions, roads, strict=True)
            ],
            "Package": [str(number or "–") for number in firsts["package"]],
            "When": [programme.span(roads[[row]]) for row in range(len(roads))],
            "First week": [first_week(crew) for crew in firsts["crew"]],
        }
    )
