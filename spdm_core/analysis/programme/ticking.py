"""A plan's works with their progress, as the works CSV and the page list them."""

from collections.abc import Callable, Sequence

from spdm_core.analysis.programme.packages import packages_of
from spdm_core.analysis.programme.projects import projects_in
from spdm_core.reading.text import folded
from spdm_core.scenario.layers.progress import Ticks
from spdm_core.scenario.model.damage import SEVERITIES
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.model.work_log import PLANNED, LoggedWork, Status, line_of


def listed_works(outcome: Outcome, current: Scenario) -> list[LoggedWork]:
    """Return the works that `current` has news of, and then the rest of the plan's."""
    scenario, actions = outcome.scenario, outcome.result.actions
    network, catalogue = scenario.network, scenario.catalogue
    news = [work for work in current.progress.works if work.has_news]
    known = {work.key for work in news if not work.is_undone}
    ids, severities = network.roads["id"].tolist(), scenario.costed_damage.severities
    return news + [
        LoggedWork(
            action=project.action,
            cost=scenario.costs[road, actions[road]],
            currency=catalogue.currency,
            per_usd=catalogue.per_usd,
            package=package.number,
            package_name=package.name,
            street=project.street,
            damage=SEVERITIES[severities[road]],
            wkt=line_of(network, road),
            basis=scenario.basis,
            source_id=ids[road],
            road=road,
        )
        for package in packages_of(outcome)
        for project in projects_in(scenario, actions, package.roads)
        for road in project.roads.tolist()
        if (road, folded(project.action)) not in known
    ]


def ticked(
    scenario: Scenario,
    works: Sequence[LoggedWork],
    is_meant: Callable[[LoggedWork], bool],
    status: Status,
    actual_cost: float | None = None,
) -> Scenario:
    """Give some of the `listed_works` a status. They share the `actual_cost` by their estimates."""
    estimates = {row: (work.cost or 0) + 1e-9 for row, work in enumerate(works) if is_meant(work)}
    if not estimates:
        return scenario
    unit_cost = None if status == PLANNED else actual_cost and actual_cost / sum(estimates.values())
    # Ticks on either side of a report stay apart, since the later of the two overrides the other.
    last = [own for own in scenario.layers if own.role in ("report", "progress")][-1:]
    earlier = next((own for own in last if own.on and isinstance(own, Ticks)), None)
    touched = {works[row].key for row in estimates}
    ticks = earlier.laid(scenario.network).works if earlier else ()
    # With the money gone there is no plan, and the one that was announced stays.
    has_plan = not all(work.has_news for work in works)
    kept = [own for own in ticks if (own.status or not has_plan) and own.key not in touched]
    told = {work.key for work in kept}
    for row, work in enumerate(works):
        if row in estimates:
            paid = unit_cost and unit_cost * estimates[row]
            kept.append(work.model_copy(update={"status": status, "actual_cost": paid}))
        elif work.key in touched or not (work.has_news or work.key in told):
            kept.append(work)
    layer = Ticks(works=tuple(kept))
    return scenario.with_layer(earlier, layer) if earlier else scenario.add(layer)
