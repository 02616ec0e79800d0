"""Who gains and when, by part of town: what a list of thousands of trips cannot show."""

import numpy as np
import pandas as pd

from spdm_core.analysis.impact import Impact
from spdm_core.analysis.names import area_names
from spdm_core.analysis.programme import Programme, day_of

# Up to this many trips are told one by one.
FEW_TRIPS = 20
MOST_AREAS = 15
AREA_NOTE = (
    "Minutes are of those never cut off. A day is when nine in ten of those whom the plan "
    "reconnects have a route."
)


def area_table(impact: Impact, programme: Programme | None) -> pd.DataFrame:
    """One row for each of the areas that the damage hits hardest; none if the trips are few."""
    scenario, network, trips = impact.scenario, impact.scenario.network, impact.scenario.trips
    if len(trips) <= FEW_TRIPS or network.is_sketch:
        return pd.DataFrame()
    names = area_names(scenario, network.flat(network.nodes[trips.origins]))
    table = impact.group_table(names).rename(columns={"Group": "Area"})
    delay = table[impact.unit_heading] * (table["Damaged (min)"] - table["Intact (min)"])
    table = table.iloc[np.lexsort((-delay.fillna(0), -table["Cut off before"]))[:MOST_AREAS]]
    if programme and impact.reconnected.any():
        days, heads = programme.best.curve.reconnected, trips.head_counts * impact.reconnected

        def nine_in_ten(area: str) -> float:
            own = (np.array(names) == area) & (heads > 0)
            if not own.any():
                return np.nan
            return day_of(np.quantile(days[own], 0.9, weights=heads[own], method="inverted_cdf"))

        table = table.assign(**{"By day": table["Area"].map(nine_in_ten)})
    unused = ["Cut off before", "Cut off after"] * (not impact.cut_off(impact.before))
    return table.drop(columns=["Weight", "Intact (min)", *unused])
