"""Each district's people, share connected and money."""

import numpy as np
import pandas as pd

from spdm_core.analysis.metrics.impact import real_times, unrepaired_times
from spdm_core.analysis.metrics.place_names import area_names, home_areas
from spdm_core.problem.result import Result
from spdm_core.scenario.model.scenario import Scenario


def district_table(scenario: Scenario, result: Result) -> pd.DataFrame:
    """Sum up a plan by district.

    People count where they join the roads, and a work where the middle of its road lies. Without
    districts, the rows are the map's places or parts of town.

    Args:
        scenario: what was planned for. With protection, the shares are of the hazard on show.
        result: its plan.

    Returns:
        One row a district: `district`, `people`, `share_connected` (from 0 to 1, and 1 where nobody
        lives), `cost`, `cut_off_before` and `cut_off`.
    """
    scenario = scenario.pooled
    heads, works = scenario.trips.head_counts, np.flatnonzero(result.actions)
    counts = {
        "people": heads,
        "cut_off_before": heads * np.isinf(unrepaired_times(scenario)),
        "cut_off": heads * np.isinf(real_times(scenario, result.actions)),
    }
    costs = {"cost": scenario.costs[works, result.actions[works]]}
    parts = (
        pd.DataFrame(counts, home_areas(scenario)),
        pd.DataFrame(costs, area_names(scenario, scenario.network.midpoints[works])),
        pd.DataFrame(index=[district.name for district in scenario.districts]),
    )
    table = pd.concat(parts).groupby(level=0).sum()
    table.insert(1, "share_connected", (1 - table["cut_off"] / table["people"]).fillna(1))
    table.insert(2, "cost", table.pop("cost"))
    return table.rename_axis("district").reset_index()
