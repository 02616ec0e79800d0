"""Two plans on one network, as a table and as marks on the map."""

import pandas as pd

from spdm_core.analysis.impact import impact_of
from spdm_core.analysis.studies import differences
from spdm_core.publishing.map_view import mark
from spdm_core.scenario.outcome import Outcome
from spdm_core.wording import money, people


def side_by_side(outcomes: dict[str, Outcome]) -> pd.DataFrame:
    def column(outcome: Outcome) -> dict[str, str]:
        impact, currency = impact_of(outcome), outcome.scenario.catalogue.currency
        return {
            "Average trip": f"{impact.mean(impact.after.trip_times) / 60:,.2f} min",
            "Worst-off tenth": f"{impact.worst_tenth(impact.after.trip_times) / 60:,.2f} min",
            "Cut off": people(impact.people_cut_off),
            "Roads repaired": f"{impact.roads_repaired:,}",
            "Spent": money(outcome.result.spent, currency),
            "Budget": money(outcome.scenario.money, currency),
        }

    table = pd.DataFrame({name: column(outcome) for name, outcome in outcomes.items()})
    return table.rename_axis("Measure").reset_index()


def difference_marks(
    first: Outcome, second: Outcome, only_first: str, only_second: str
) -> list[dict[str, object]]:
    roads = differences(first, second)
    kinds = {
        "both": ("The same in both", 5),
        "changed": ("Another action", 3),
        "first": (only_first, 0),
        "second": (only_second, 2),
    }
    return [
        mark(f"{label} ({len(roads[kind]):,})", series, roads[kind])
        for kind, (label, series) in kinds.items()
    ]
