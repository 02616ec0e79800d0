"""Whether a scenario leaves anything to plan."""

from spdm_core.reading.notes import with_code
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.model.work_log import spending
from spdm_core.wording import money


def why_unsolvable(scenario: Scenario) -> str | None:
    """Return a sentence on why there is nothing to plan, or None if there is something."""
    currency = scenario.catalogue.currency
    if not (scenario.trips.people * scenario.trips.weights).any():
        if any(layer.on and layer.role == "people" for layer in scenario.layers):
            return "The people have nowhere to go yet. Add facilities, or click them on the map."
        return "There are no trips yet, so no repair would help anyone. Add people or trips."
    for note in with_code(scenario.trips.notes, "no_facility_left"):
        return f"{note} {note.cure}"
    if not len(scenario.damaged) and scenario.protection:
        return "No hazard reaches a road, so there is nothing to protect. Add a hazard."
    if not len(scenario.damaged):
        return "No road is damaged, so there is nothing to repair. Add a hazard, or click a road."
    if not scenario.catalogue.actions:
        return "There is no repair action to choose. Add one under Repairs."
    if (cheapest := float(scenario.costs[:, 1:].min())) > scenario.money:
        if spent := spending(scenario):
            return f"{spent} No further repair can be paid for. Raise the budget to plan more."
        return (
            f"A budget of {money(scenario.money, currency)} buys no repair: the cheapest costs "
            f"{money(cheapest, currency)}. Raise the budget."
        )
    return None
