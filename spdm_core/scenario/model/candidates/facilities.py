"""Which facilities the water closes, and the sites that could stand in for them."""

from collections.abc import Sequence
from itertools import compress
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from spdm_core.arrays import Bools, Floats
from spdm_core.errors import InputError
from spdm_core.networks.model.network import Network
from spdm_core.reading.notes import Caution, Note, listing
from spdm_core.scenario.model.access_trips import Facilities
from spdm_core.scenario.model.candidates.roads import FLOODED, Candidate, CandidateLayer, Priced
from spdm_core.scenario.model.layer import DamageLayer, FacilityLayer, Layer, in_use
from spdm_core.scenario.model.trips import facility_noun
from spdm_core.wording import counted, money_in_full

Amount = Annotated[float, Field(ge=0, le=1e15)]
# A site this near a flooded facility is the price of reopening it.
_SAME_SITE_M = 100.0


class Reopening(Priced):
    """Any facility under water can be made to work, at this cost."""

    kind = "reopening"
    role = "sites"

    cost: Amount

    def converted(self, exchange_rate: float) -> Self:
        return self.changed(cost=self.cost * exchange_rate)

    @property
    def subject(self) -> str:
        return self.kind

    @property
    def source(self) -> str:
        return f"flooded ones, at {money_in_full(self.cost, '')} each"


def under_water(network: Network, hazards: Sequence[DamageLayer], places: Floats) -> Bools:
    are_wet = [layer.closes(network, places) for layer in hazards if len(places)]
    return np.asarray(np.any([np.zeros(len(places), np.bool_), *are_wet], axis=0))


def with_spurs(
    network: Network,
    facilities: Facilities,
    layers: Sequence[Layer],
    notes: dict[str, tuple[Note, ...]],
) -> tuple[Facilities, list[Candidate]]:
    """Add the sites. A flooded facility gets a spur if it may still matter, and otherwise goes."""
    hazards = in_use(layers, DamageLayer, "hazard")
    price = min((layer.cost for layer in in_use(layers, Reopening)), default=np.inf)
    flooded, dry = _flooded(network, facilities, layers, hazards, price)
    sites: list[Candidate] = []
    for layer in in_use(layers, CandidateLayer, "sites"):
        rows, notes[layer.key] = layer.laid(network)
        is_lost = _are_drowned(network, rows, flooded, hazards)
        if lost := [own.name for own in compress(rows, is_lost)]:
            text = f"Left out {counted(len(lost), 'site')} under water: {listing(lost)}."
            notes[layer.key] += (Caution(text, "Move them to dry ground.", code="sites_flooded"),)
        sites += [_with_need(own, facilities.kinds) for own in compress(rows, ~is_lost)]
    is_dated, told = any(layer.years for layer in hazards), list[Note]()
    emptied = sorted({own.need for own in flooded} - {kind for *_, kind in dry})
    if flooded:
        text = f"The water reaches {len(flooded):,} of {facilities.in_words}"
        text += ", which close in each flood that does." if is_dated else ", which count as closed."
        told.append(Note(text, code="facilities_flooded", count=len(flooded)))
        if hopeless := [n for n in emptied if n not in {s.need for s in sites} and price == np.inf]:
            text = f"The water reaches every {facility_noun(hopeless[0])}."
            cure = "Offer sites or a cost of reopening, or say that facilities under water work."
            flag = "--sites, --reopen-cost or --facilities-work"
            code = "no_facility_in_a_flood" if is_dated else "no_facility_left"
            told.append(Caution(text, cure, code=code, flag=flag))
        for own in in_use(layers, FacilityLayer)[:1]:
            notes[own.key] += tuple(told)
    spurs = [*(flooded if is_dated or emptied or price < np.inf else ()), *sites]
    ends = ((node, own.name, own.need) for node, own in enumerate(spurs, len(network.nodes)))
    return Facilities.of([*dry, *ends], (*facilities.notes, *told), facilities.provenance), spurs


def _flooded(
    network: Network,
    facilities: Facilities,
    layers: Sequence[Layer],
    hazards: Sequence[DamageLayer],
    price: float,
) -> tuple[list[Candidate], list[tuple[int, str, str]]]:
    """Return those under water, and the others. A dry one at the same node stays open."""
    wet, dry = dict[tuple[int, str], Floats](), set[tuple[int, str]]()
    for own in (layer.laid(network) for layer in in_use(layers, FacilityLayer)):
        if own.places is not None:
            is_wet = under_water(network, hazards, own.places)
            for row, node in enumerate(own.nodes.tolist()):
                if is_wet[row]:
                    wet[node, own.names[row]] = own.places[row]
                else:
                    dry.add((node, own.kinds[row]))
    flooded, rest = list[Candidate](), []
    for node, name, kind in facilities.sites:
        if (node, name) not in wet or dry & {(node, kind), (node, "")}:
            rest.append((node, name, kind))
        else:
            called = name or f"Flooded {facility_noun(kind)} {len(flooded) + 1}"
            place = tuple(wet[node, name].tolist())
            flooded.append(Candidate(FLOODED, called, price, (place,), node, need=kind))
    return flooded, rest


def _are_drowned(
    network: Network,
    sites: Sequence[Candidate],
    flooded: Sequence[Candidate],
    hazards: Sequence[DamageLayer],
) -> Bools:
    places, others = (np.reshape([o.line for o in each], (-1, 2)) for each in (sites, flooded))
    gaps = np.linalg.norm(network.flat(places)[:, None] - network.flat(others), axis=2)
    return np.asarray(under_water(network, hazards, places) & (gaps > _SAME_SITE_M).all(axis=1))


def _with_need(site: Candidate, kinds: Sequence[str]) -> Candidate:
    """Beside facilities of no stated kind, or if it states none, a site is of theirs."""
    if len(known := set(kinds)) > 1 and not site.need:
        raise InputError(
            f"The site {site.name!r} could be any of: {listing(sorted(known))}. Give its kind."
        )
    is_theirs = known == {""} or (known and not site.need)
    return site._replace(need=known.pop() if is_theirs else site.need)
