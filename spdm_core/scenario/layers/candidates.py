"""Layers of candidate links and sites: from a file, drawn on the map, or suggested."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, FiniteFloat

from spdm_core.arrays import Floats, group_sums
from spdm_core.errors import InputError
from spdm_core.networks.model.network import Network
from spdm_core.problem.problem import trip_time_cap
from spdm_core.reading.notes import Note
from spdm_core.reading.source import Readable, naming
from spdm_core.reading.table import ReadOptions
from spdm_core.routing.router import Router
from spdm_core.scenario.demand.read_candidates import Offer, ends_of, on_roads, read_offers
from spdm_core.scenario.layers.files import FileLayer
from spdm_core.scenario.model.candidates.facilities import Reopening
from spdm_core.scenario.model.candidates.roads import CandidateLayer, Candidates
from spdm_core.scenario.model.layer import Layer, Role, Snapped
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.model.trips import NEAREST, facility_noun
from spdm_core.wording import counted

# Sites are suggested for a sample of this many homes.
_SAMPLE = 200


class LinkFile(FileLayer, Snapped, CandidateLayer):
    """The file's costs count `exchange_rate` times, once the scenario's currency has changed."""

    kind = "links"
    role: ClassVar[Role] = "links"

    exchange_rate: Annotated[FiniteFloat, Field(gt=0)] = 1.0

    def converted(self, exchange_rate: float) -> Self:
        return self.changed(exchange_rate=self.exchange_rate * exchange_rate)

    def stops(self, network: Network) -> Floats:
        are_links = self.role == "links"
        return ends_of(read_offers(network, self.data, self.mapping, are_links=are_links)[0])

    def read(self, network: Network) -> Candidates:
        are_links = self.role == "links"
        offers, notes = read_offers(network, self.data, self.mapping, are_links=are_links)
        with naming(self.file):
            rows = on_roads(network, offers, self.snap_m, are_links=are_links)
        note = Note(f"{counted(len(rows), self.role[:-1])} on offer.", code="candidates_read")
        rows = tuple(own._replace(price=own.price * self.exchange_rate) for own in rows)
        return Candidates(rows, (note, *notes))


class SiteFile(LinkFile):
    kind = "sites"
    role = "sites"


class DrawnLinks(Snapped, CandidateLayer):
    kind = "drawn-links"
    role: ClassVar[Role] = "links"

    rows: tuple[Offer, ...] = ()

    def converted(self, exchange_rate: float) -> Self:
        rows = (own.model_dump() | {"cost": own.cost * exchange_rate} for own in self.rows)
        return self.changed(rows=tuple(rows))

    def stops(self, network: Network) -> Floats:
        return ends_of(self.rows)

    def read(self, network: Network) -> Candidates:
        return Candidates(on_roads(network, self.rows, self.snap_m, are_links=self.role == "links"))

    @property
    def source(self) -> str:
        return f"{len(self.rows):,} on the map"


class DrawnSites(DrawnLinks):
    kind = "drawn-sites"
    role = "sites"


def with_offer(scenario: Scenario, row: Mapping[str, Any]) -> Scenario:
    """Add a link or a site to those that were drawn before. `row` has the fields of `Offer`."""
    kind = DrawnLinks if row["line"][1:] else DrawnSites
    if earlier := next((own for own in scenario.layers if own.on and own.kind == kind.kind), None):
        return scenario.with_layer(earlier, earlier.changed(rows=(*dict(earlier)["rows"], row)))
    return scenario.add(kind().changed(rows=(row,)))


def read_links(file: Readable, options: ReadOptions | None = None) -> Layer:
    """Load temporary bridges, ferries or roads, which compete with the repairs for the budget.

    Args:
        file: lines with a `name`, a `cost` in the scenario's currency, and the `minutes` to cross.
            They may give the `days` that a crew needs.
        options: corrections to what the reader would guess.

    Returns:
        A layer for `Scenario.add`. Each link becomes one of the last roads, and starts closed.
    """
    return LinkFile.of(file, mapping=options or ReadOptions())


def read_sites(file: Readable, options: ReadOptions | None = None) -> Layer:
    """Load places where a facility could be opened, such as a field clinic.

    Args:
        file: points with a `name` and a `cost`. They may give their `kind`, and `days`.
        options: corrections to what the reader would guess.

    Returns:
        A layer for `Scenario.add`. Each site becomes one of the last roads, and starts closed.
    """
    return SiteFile.of(file, mapping=options or ReadOptions())


def reopening(cost: float) -> Layer:
    """Offer to make any facility under water work.

    Args:
        cost: for each, in the scenario's currency.

    Returns:
        A layer for `Scenario.add`.
    """
    return Reopening(cost=cost)


def suggest_sites(scenario: Scenario, cost: float, *, count: int = 6) -> Layer:
    """Pick dry junctions for new facilities, each in turn the one that saves most before repair.

    Args:
        scenario: one in which people go to the nearest facility.
        cost: of opening each, in the scenario's currency.
        count: the most to suggest.

    Returns:
        A layer for `Scenario.add`. The plan then chooses among its sites.
    """
    problem, trips, network = scenario.shown_problem, scenario.trips, scenario.network
    router = Router(len(problem.nodes), problem.tails, problem.heads)
    graph, nodes = router.graph(problem.weights[:, 0]), len(network.nodes)
    seconds = np.zeros(len(trips))
    for sink in np.unique(problem.destinations[trips.to_nearest]):
        own = problem.destinations == sink
        seconds[own] = router.tree_from(graph.backward, sink).distances[problem.origins[own]]
    burdens = np.cumsum(problem.demands * (seconds := seconds.clip(0, trip_time_cap(problem))))
    if not burdens[-1:].any():
        raise InputError("Sites are for people who go to the nearest facility. Add both first.")
    drawn = np.searchsorted(burdens, (np.arange(_SAMPLE) + 0.5) / _SAMPLE * burdens[-1])
    rows, weights = np.unique(drawn, return_counts=True)
    # The share of each sampled trip's time that would be left, with a site at each node.
    trees = (router.tree_from(graph.forward, origin) for origin in problem.origins[rows])
    left = np.array([tree.distances[:nodes] for tree in trees], np.float32) / seconds[rows, None]
    ends, is_whole = network.ends, scenario.costed_damage.speed_kept
    is_dry = group_sums(ends.ravel(), np.repeat(is_whole == 1, 2), nodes) > 0
    for damage in scenario.hazard_damages or [scenario.damage]:
        is_dry &= ~damage.flooded_nodes(network)
    needs, best, offers = NEAREST - trips.destinations[rows], np.ones(len(rows)), list[object]()
    by_need = (needs == np.arange(len(trips.kinds))[:, None]) * weights
    while (
        len(offers) < count and (gains := by_need @ (best[:, None] - left).clip(0) * is_dry).any()
    ):
        need, node = divmod(int(gains.argmax()), nodes)
        best = np.where(needs == need, np.minimum(best, left[:, node]), best)
        street = next(filter(None, network.roads["name"][(ends == node).any(axis=1)]), "")
        name = f"New {facility_noun(trips.kinds[need])} {len(offers) + 1}"
        name, line = f"{name}, {street}" if street else name, [network.nodes[node].tolist()]
        offers.append({"name": name, "cost": cost, "line": line, "need": trips.kinds[need]})
    if not offers:
        raise InputError("No dry junction is nearer to anyone than their facility is.")
    return DrawnSites().changed(rows=offers)
