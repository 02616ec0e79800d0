"""One line on how far each of a scenario's inputs can be trusted, and one on whose they are."""

from spdm_core.analysis.narrative.assumptions import data_notes
from spdm_core.reading.notes import with_code
from spdm_core.reading.provenance import Provenance, credits_in
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.model.trips import facility_noun

# From the least trustworthy, so that a line that is cut short keeps what matters most.
_LABELS: dict[Provenance, str] = {
    "invented": "Invented",
    "estimated": "Estimated",
    "modelled": "Modelled",
    "observed": "Observed",
    "given": "As supplied",
}


def provenance_line(scenario: Scenario) -> str:
    """Return a line like "Invented: flood. Estimated: people, costs. Observed: roads, clinics." """
    network, trips = scenario.network, scenario.trips
    damages = scenario.hazard_damages or [scenario.damage]
    inputs: list[tuple[str, Provenance]] = [("roads", network.provenance)]
    if network.schematic:
        inputs.append(("map layout", "invented"))
    for damage in damages:
        is_mixed = any(d.kind == damage.kind and d.provenance != damage.provenance for d in damages)
        noun: str = "damage" if damage.kind == "disaster" else damage.kind
        if sum(other.kind == damage.kind for other in damages) > 1:
            noun = f"{'some ' if is_mixed else ''}{damage.kind}s"
        inputs.append((noun, damage.provenance))
    if len(trips):
        noun = trips.unit if trips.unit in ("places", "trips") else "people"
        inputs.append((noun, trips.people_provenance))
    if len(trips.facilities):
        kind = trips.kinds[0] if len(trips.kinds) == 1 else ""
        inputs.append((facility_noun(kind, 2), trips.facility_provenance))
    inputs.append(
        ("costs", "invented" if network.source == "paper" else scenario.catalogue.provenance)
    )
    groups = {
        label: dict.fromkeys(noun for noun, own in inputs if own == provenance)
        for provenance, label in _LABELS.items()
    }
    parts = [f"{label}: {', '.join(nouns)}." for label, nouns in groups.items() if nouns]
    return " ".join([*map(str, with_code(scenario.damage.notes, "illustration")), *parts])


def credit_line(scenario: Scenario) -> str:
    """Return what the licences of the roads and of any open data ask an export to say."""
    credits = " ".join(note.text for note in credits_in(data_notes(scenario)))
    return ". ".join(filter(None, [scenario.network.full_credit, credits]))
