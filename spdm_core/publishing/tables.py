"""Tables as people read them: text for each cell, with counts rounded."""

import pandas as pd

from spdm_core import wording
from spdm_core.analysis.impact import Impact, rounded


def access_table(impact: Impact, minutes: float) -> pd.DataFrame:
    """The whole town before the damage, now, and with the plan."""
    trips, steady = impact.scenario.trips, impact.steady
    states = {
        "Before the damage": impact.scenario.intact_seconds,
        "Now": impact.before,
        "With the plan": impact.after,
    }
    columns = {
        state: {
            f"{impact.unit_heading} cut off": f"{rounded(trips, impact.cut_off(seconds)):,}",
            impact.within_label(minutes): f"{impact.share_within(seconds, minutes):.0%}",
            impact.average_label: wording.minutes(impact.mean(seconds, steady)),
            "The slowest tenth of those": wording.minutes(impact.slowest_tenth(seconds, steady)),
        }
        for state, seconds in states.items()
    }
    return pd.DataFrame(columns).rename_axis("Measure").reset_index()
