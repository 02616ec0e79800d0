"""What a map adds for those who use a plan: its packages' numbers, the days and the weak points."""

from spdm_core.analysis.metrics.weak_points import WeakPoints
from spdm_core.analysis.programme.packages import packages_of
from spdm_core.analysis.programme.programme import Programme
from spdm_core.publishing.web_map.days_view import days_view
from spdm_core.publishing.web_map.payloads import Part, View, name_of, packed
from spdm_core.scenario.model.outcome import Outcome


def works_view(outcome: Outcome, programme: Programme | None) -> View:
    numbers = Part(
        f"numbers {name_of(outcome)}",
        lambda: [
            {"number": package.number, "road": package.anchor, "name": package.name}
            for package in packages_of(outcome)
        ],
    )
    return {"numbers": numbers} | (days_view(programme) if programme else {})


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
