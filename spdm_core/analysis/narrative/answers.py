"""A mayor's questions about a plan and its programme, answered in sentences."""

import numpy as np
import pandas as pd

from spdm_core import wording
from spdm_core.analysis.metrics import headings
from spdm_core.analysis.metrics.impact import impact_of, in_words
from spdm_core.analysis.metrics.place_names import road_names
from spdm_core.analysis.programme.programme import (
    MORE_CREWS,
    Programme,
    Variant,
    day_of,
)

RECONNECTED_ON = "Reconnected on day"
DELAY_NOTE = (
    "Total delay is what the schedule keeps low: the days without a route, and those with slower "
    "trips, as the aim weighs them."
)
_WEEK = 7
# Up to this many trips are told one by one.
FEW_TRIPS = 20


def when_reconnected(programme: Programme) -> str:
    """Say when nine in ten are reconnected, and if the money never gets that far, say so."""
    return " ".join(filter(None, reconnection(programme)))


def reconnection(programme: Programme) -> tuple[str, str]:
    """Return a caveat on how many the plan reaches, or "", and a sentence on when it does."""
    variant, trips = programme.best, programme.outcome.scenario.trips
    crews, day = wording.counted(programme.crews.count, "crew"), f"by day {variant.milestone:,}"
    if not variant.helps:
        return "", f"With {crews}, the works end on day {day_of(variant.schedule.last_day):,}."
    if not variant.reconnects:
        return "", f"With {crews}, nine tenths of the time saved is won {day}."
    if variant.reaches_most:
        return "", f"With {crews}, nine in ten of those cut off are reconnected {day}."
    before, after = variant.curve.cut_off[[0, -1]]
    return (
        f"The plan reaches only {min(0.89, 1 - after / before):.0%} of the {trips.unit} cut off.",
        f"With {crews}, 90% of the {trips.unit} that the plan reconnects have a route {day}.",
    )


def with_more_crews(programme: Programme) -> str:
    if not (larger := programme.larger) or not programme.best.helps:
        return ""
    if (sooner := programme.best.milestone - larger.milestone) <= 0:
        return f"With {MORE_CREWS} more crews, that day comes no sooner."
    return f"With {MORE_CREWS} more crews, that day comes {wording.counted(sooner, 'day')} sooner."


def variant_table(programme: Programme) -> pd.DataFrame:
    """One row for each variant of the schedule."""
    best = programme.best

    def delay(variant: Variant) -> str:
        if variant is best or best.delay <= 0:
            return ""
        return f"{variant.delay / best.delay - 1:+z.0%}".replace("-", "−")

    rows = (
        {
            headings.SCHEDULE: label,
            "Nine in ten" if best.reconnects else "Nine tenths": f"day {variant.milestone:,}",
            "Average wait": f"{variant.mean_wait:,.{int(variant.mean_wait < 100)}f} days",
            "All done": f"day {day_of(variant.schedule.last_day):,}",
            "Total delay": delay(variant),
        }
        for label, variant in programme.variants.values()
    )
    return pd.DataFrame(rows)


def first_steps(programme: Programme) -> str:
    """Say where the crews go first, and what the first week brings."""
    jobs, curve = programme.jobs, programme.best.curve
    numbers = [str(number) for number in programme.first_packages]
    goals = f"package{'s' if numbers[1:] else ''} {wording.listed(numbers)}" if numbers else ""
    sentence = goals and f"Start with {goals}."
    if programme.schedule.last_day <= _WEEK:
        return sentence
    helped = curve.cut_off[0] - curve.cut_off[np.searchsorted(curve.days, _WEEK, "right") - 1]
    done = jobs.index[jobs["end"] <= _WEEK].to_numpy()
    metres = programme.outcome.scenario.network.roads["length_m"].to_numpy()[done].sum()
    gains = [f"finish {wording.length(metres)} of road"] if done.size else []
    if round(helped) > 0:
        gains.append(f"reconnect {in_words(programme.outcome.scenario.trips, helped)}")
    return f"{sentence} In the first week, crews {wording.listed(gains)}." if gains else sentence


def trips_with_days(programme: Programme) -> pd.DataFrame:
    """The table of trips, with the day on which each that is reconnected gets its route."""
    impact, days = impact_of(programme.outcome), programme.best.curve.reconnected
    table, days = impact.trip_table(), np.maximum(1, np.ceil(days - 1e-9))
    if impact.reconnected.any():
        table[RECONNECTED_ON] = np.where(impact.reconnected, days, np.nan)
    return table


def price_of_stretches(programme: Programme) -> str:
    """Say what is lost by the time that moves take."""
    best, free = programme.best, programme.free
    if free is None or free.delay <= 0:
        return ""
    if (less := 1 - free.delay / (best.delay or free.delay)) < 0.005:
        return "The crews' moves add nothing to the total delay."
    return (
        "Each crew keeps to a stretch of roads, as moves take time. If they took none, the total "
        f"delay would be {less:.0%} less."
    )


def schedule_proof(programme: Programme) -> str:
    if (gap := (programme.free or programme.best).schedule.gap) is None:
        return ""
    which = "the free schedule" if programme.free else "it"
    return f"As an order of these works, {which} is {wording.certified(gap)}."


def first_jobs(programme: Programme) -> pd.DataFrame:
    """One row a crew: where it starts, and its stretch of that package."""
    scenario, jobs = programme.outcome.scenario, programme.jobs
    firsts = jobs.drop_duplicates("crew").sort_values("crew")
    lengths = scenario.network.roads["length_m"].to_numpy()
    moves = (jobs.groupby("crew")["package"].diff().abs() > 0).groupby(jobs["crew"]).cumsum()
    stretches = [jobs.index[(jobs["crew"] == n) & (moves == 0)].to_numpy() for n in firsts["crew"]]
    table = pd.DataFrame(
        {
            "Crew": firsts["crew"].to_numpy(),
            headings.STARTS_ON: road_names(scenario, firsts.index.to_numpy()),
            headings.PACKAGE: [str(number) for number in firsts["package"]],
            "Its stretch": [wording.length(lengths[roads].sum()) for roads in stretches],
            "When": [programme.span(roads) for roads in stretches],
        }
    )
    return table.drop(columns="Its stretch") if scenario.network.is_abstract else table
