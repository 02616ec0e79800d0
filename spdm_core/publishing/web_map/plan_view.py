"""What a map adds for those who use a plan: its packages' numbers, the days and the weak points."""

import math

import numpy as np

from spdm_core.analysis.metrics.impact import Impact, in_words, real_times, unrepaired_times
from spdm_core.analysis.metrics.weak_points import WeakPoints
from spdm_core.analysis.programme.packages import packages_of
from spdm_core.analysis.programme.programme import Programme
from spdm_core.arrays import Floats
from spdm_core.publishing.web_map.access_view import access_part
from spdm_core.publishing.web_map.payloads import Part, View, name_of, packed
from spdm_core.runtime.caching import cached_on_first_argument
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scheduling.model.schedule import Schedule
from spdm_core.wording import counted

_MOST_PICTURES = 48


def works_view(outcome: Outcome, programme: Programme | None) -> View:
    numbers = Part(
        f"numbers {name_of(outcome)}",
        lambda: [
            {"number": package.number, "road": package.anchor, "name": package.name}
            for package in packages_of(outcome)
        ],
    )
    return {"numbers": numbers} | (_days_view(programme) if programme else {})


def weak_view(weak: WeakPoints) -> View:
    def part() -> dict[str, object]:
        table, top = weak.table, enumerate(weak.top[["road", "street"]].to_numpy().tolist(), 1)
        worst = table["loss"].to_numpy().max(initial=0)
        return {
            "roads": packed(table["road"], "u4"),
            "shares": packed(table["loss"] / (worst or 1), "f4"),
            "cutOff": packed(table["cut_off"], "f4"),
            "delays": packed(weak.delays, "f4"),
            "headings": weak.headings,
            "numbers": [{"number": n, "road": road, "name": name} for n, (road, name) in top],
        }

    return {"weak": Part(f"weak {name_of(weak)}", part)}


def _days_view(programme: Programme) -> View:
    scenario, schedule = programme.outcome.scenario, programme.schedule
    if not schedule.jobs:
        return {}
    name, depots = f"days {name_of(schedule)}", list(programme.crews.depots)
    return {"days": Part(name, lambda: _days(scenario, schedule) | {"id": name, "depots": depots})}


def _moments(last: float) -> Floats:
    """The early days get most of the pictures, since they do the most good."""
    if last < _MOST_PICTURES / 4:
        return np.linspace(0, last, _MOST_PICTURES // 2)
    return np.unique(np.ceil(math.ceil(last) * np.linspace(0, 1, _MOST_PICTURES) ** 2))


@cached_on_first_argument(maxsize=4)
def _days(scenario: Scenario, schedule: Schedule) -> dict[str, object]:
    roads, actions, starts, ends = (
        np.array([getattr(job, field) for job in schedule.jobs])
        for field in ("road", "action", "start", "end")
    )
    scenario = scenario.pooled
    before, pictures, metrics = unrepaired_times(scenario), [], []
    for index, day in enumerate(_moments(ends.max()).tolist()):
        done, plan = ends <= day, np.zeros(len(scenario.problem.costs), np.int64)
        plan[roads[done]] = actions[done]
        impact = Impact(scenario, before, real_times(scenario, plan), 0.0, 0, None)
        stranded, seconds = impact.cut_off(impact.after), impact.mean(impact.after, impact.steady)
        metrics.append((stranded, seconds))
        state = f"The average trip takes {seconds / 60:,.1f} minutes"
        if impact.cut_off(before):
            state = f"Cut off: {in_words(scenario.trips, stranded) if stranded else 'none'}"
        when = f"Day {math.ceil(day):,}" if day else "At the start"
        progress = f"{done.sum():,} of {counted(len(roads), 'road')} done"
        pictures.append(
            {
                "iteration": index + 1,
                "day": day,
                "access": access_part(scenario, impact.after),
                "caption": f"{when} · {progress} · {state}",
            }
        )
    metric = np.nan_to_num(metrics)[:, 0 if metrics[0][0] else 1]
    return {
        "roads": packed(roads, "u4"),
        "starts": packed(starts, "f4"),
        "ends": packed(ends, "f4"),
        "pictures": [
            picture | {"left": left}
            for picture, left in zip(pictures, (metric / (metric[0] or 1)).tolist(), strict=True)
        ],
    }
