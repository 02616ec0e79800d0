"""The state of tight EM, and its two steps."""

import numpy as np
from scipy.sparse import csr_array
from scipy.special import entr, logit

from spdm_core.arrays import Floats, Ints, dot, group_starts, group_sums, spans
from spdm_core.problem.problem import BUDGET_SLACK
from spdm_core.routing.router import GuidedTrips, Guides
from spdm_core.routing.routes import END
from spdm_core.solver.bound.commodities import commodities_of
from spdm_core.solver.contraction.contracted import ContractedProblem
from spdm_core.solver.em.route_step import SMALLEST_X
from spdm_core.solver.pruning import first_price, price_for
from spdm_core.solver.snapshots import Marginals, level_chances, route_matrix
from spdm_core.solver.tight import m_step
from spdm_core.solver.tight.bushes import FLOOR, SURE, TURN_FLOOR, Network, empty_bushes, grow
from spdm_core.solver.tight.e_step import equilibrate
from spdm_core.solver.tight.posterior import PLEDGED, SUCCESSES, TRIALS, tally, tolls

# The couplings of a road's users, before any pledge, sum at first to this share of its price.
_COUPLING = 0.2
# A decided road's ρ grows this share as fast, so that it can still make room for a district.
_DECIDED_GROWTH = 0.3
# A trip seeks a route in each of so many first iterations, and then once in as many.
_SEEK_EVERY = 8
# It seeks at the tolls that this much more of it would pay.
_PROBE = 2 * FLOOR
# A move is made only if it may save this share of its trip's cost.
_TOLERANCE = 1e-5
# A hub with this share of the legs chooses the direction of each repair for itself.
_BUSY_HUB = 0.05
# Unless those hubs times the edges are more than this, at 100 bytes each.
_MOST_OFFERS = 3_000_000
# More trips than this, and than twice the roads to decide, are sampled.
_MOST_TRIPS = 8000
# A warm start moves y this far towards the earlier plan, so that other roads can still compete.
_WARMTH = 0.5
# Typical seconds for an iteration's calls, and for each entry, offer, move and settled node.
_SECONDS = 2e-4, 9e-8, 3e-8, 5e-8, 8e-8


class TightEM:
    """Call `begin_stage`, and then `e_step` and `m_step` by turns.

    Attributes:
        chances: (accounts, upgrades) the parameters, from FLOOR to 1 − FLOOR.
        price: μ, the travel time that a unit of money is worth.
        rho: as `chances`: the penalty's weights, in units of each upgrade's price.
        counts, rebates: what the last M-step made of the tally, and of the penalty's tangent.
        free_energy: F after the last step.
        effort: the estimated seconds that its last iteration took.
    """

    def __init__(
        self,
        contracted: ContractedProblem,
        seed: int = 0,
        start: Ints | None = None,
        halt: Ints | None = None,
    ) -> None:
        """y begins with the budget spread evenly, or near the levels `start`."""
        self.contracted, random = contracted, np.random.default_rng(seed)
        self._halt = np.zeros(1, np.int64) if halt is None else halt
        self.trips, trips = _sample(contracted, random)
        net = self.net = commodities_of(contracted, trips)
        self._accounts = net.stretch_accounts[net.edge_stretches]
        real = contracted.real[net.account_roads, 1:]
        self.costs = np.diff(contracted.costs, axis=1)[net.account_roads] * real
        self._lay_out()
        self.bushes = empty_bushes(np.zeros(len(self.network.rows) + 1, np.int64), real.shape[1])
        self.tally, self.rho = tally(self.network, self.bushes), np.zeros(real.shape)
        self.price = self._scale = price_for(contracted, contracted.best_routes)
        self.stage, self._iteration, self._coupling, self.effort = 0, 0, _COUPLING, 0.0
        flows = contracted.flows(contracted.best_routes)
        users = group_sums(contracted.edge_roads, flows, len(contracted.costs))
        self._users = users[net.account_roads, None]
        chances = np.full(real.shape, min(0.5, contracted.budget / (self.costs.sum() or 1)))
        if start is not None:
            bought = np.arange(real.shape[1]) < start[net.account_roads, None]
            chances += _WARMTH * (bought - chances)
        # Identical roads would otherwise split the budget between them for ever.
        self.set_chances(chances * real * random.uniform(0.99, 1, real.shape))
        self._before, self._probed = self.chances, self.network.times.T
        self.counts, self.rebates = np.zeros((*real.shape, 3)), np.zeros(real.shape)

    def _lay_out(self) -> None:
        """Order the legs by trip, and give each busy hub a row of offers and a guide."""
        contracted, net = self.contracted, self.net
        order = np.argsort(net.leg_options, kind="stable")
        legs, self.leg_trips = net.legs.only(order), net.leg_options[order] // 2
        is_busy = np.bincount(legs.destinations) > max(1, _BUSY_HUB * len(order))
        is_busy &= is_busy.sum() * len(net.tails) <= _MOST_OFFERS
        hubs = np.where(is_busy[legs.destinations], legs.destinations, -1)
        self._hubs, rows = np.unique(hubs, return_inverse=True)
        tables, guide_rows = legs.guides
        guides = Guides(
            np.vstack([np.zeros((len(self._hubs), tables.shape[1])), tables]),
            np.where(hubs < 0, guide_rows + len(self._hubs), rows),
        )
        by_stretch = np.lexsort((net.tails, net.edge_stretches))
        starts = group_starts(net.edge_stretches, net.edge_stretches.max() + 1)
        ends = by_stretch[[starts[:-1], starts[1:] - 1]][:, np.diff(starts) > 1]
        self._opposites = np.full((len(self._hubs), len(net.tails)), m_step.UNPAIRED)
        self._opposites[np.ix_(self._hubs >= 0, ends.ravel())] = ends[::-1].ravel()
        turns = np.where(self._opposites == m_step.UNPAIRED, 1 - TURN_FLOOR, 0.5)
        self._turns = np.repeat(turns[:, :, None], self.costs.shape[1], axis=2)
        is_open = contracted.real[net.edge_roads] & (net.weights < contracted.penalty)
        self.network = Network(
            tails=net.tails,
            heads=net.heads,
            times=np.where(is_open, net.weights, np.inf),
            penalty=contracted.penalty,
            legs=legs._replace(guides=guides),
            rows=rows,
            option_starts=group_starts(net.leg_options, 2 * len(self.trips)),
            offers=np.zeros(self._turns.shape),
        )

    def begin_stage(self, growth: float = 0.0) -> None:
        """Turn each toll into a pledge, and let ρ grow, most where a road is undecided."""
        self.stage += 1
        # A weak coupling would let the penalty close a road that trips still depend on.
        self._coupling += growth / 2
        self.rho = self.rho + growth * (_DECIDED_GROWTH + 4 * self.chances * (1 - self.chances))
        if not self.rho.any():
            self._scale = max(self.price, 1e-4 * first_price(self.contracted))
        users = group_sums(self._accounts, self.tally.flows[:, 1:], len(self.costs))
        self._users = np.maximum(self._users, users)
        sharers = self._users + self.network.legs.demands.mean()
        prices = np.maximum(self.costs, 1e-9 * (self.contracted.budget or 1)) * self._scale
        self._couplings = (self._coupling * prices / sharers)[self._accounts].astype(np.float32)
        bushes, paid = self.bushes, tolls(self.network, self.bushes)
        bushes.couplings[:] = np.maximum(self._couplings.take(bushes.edges, axis=0), paid)
        bushes.tilts[:] = paid / bushes.couplings

    def e_step(self) -> None:
        """Let each trip lower F, with y fixed."""
        seeks = self._iteration < _SEEK_EVERY or self._iteration % _SEEK_EVERY == 0
        visits = self._seek() if seeks else 0
        moves = equilibrate(self.network, self.bushes, _TOLERANCE)
        self.tally, self._iteration = tally(self.network, self.bushes), self._iteration + 1
        counts = 1, len(self.bushes.x) * (1 + seeks), self._turns.size, moves, visits
        self.effort = sum(seconds * count for seconds, count in zip(_SECONDS, counts, strict=True))

    def _seek(self) -> int:
        network, router = self.network, self.net.router
        surprises = np.maximum(0, logit(SURE * _PROBE) - network.offers)
        paid, probed = 0.0, np.tile(network.times[:, 0], (len(self._hubs), 1))
        for up in range(self.costs.shape[1]):
            paid += self._couplings[:, up] * surprises[:, :, up]
            probed = np.minimum(probed, network.times[:, up + 1] + paid)
        self._probed = probed
        # No trip pays less than a newcomer, so a search back from the hub guides them all.
        for row in np.flatnonzero(self._hubs >= 0):
            tree = router.tree_from(
                router.graph(probed[row]).backward, self._hubs[row], network.penalty
            )
            network.legs.guides.tables[row] = np.minimum(tree.distances, network.penalty)
        arcs, tree = router.graph(probed[0]).forward, router.new_tree()
        self.bushes, visits = grow(
            network, self.bushes, self._couplings, _PROBE, probed, arcs, tree, self._halt
        )
        return visits + int((self._hubs >= 0).sum()) * router.node_count

    def m_step(self) -> None:
        """Choose the directions, and then y, to lower F within the budget."""
        old, guess = self.chances, self.price or self._scale
        budget = self.contracted.budget / (1 + BUDGET_SLACK)
        self.counts = m_step.turn(
            self.tally.counts, old, self._accounts, self._opposites, self._turns
        )
        self.rebates = self.rho * self._scale * self.costs * logit(old)
        chances, self.price = m_step.fit(
            self.counts.reshape(-1, 3), self.costs.ravel(), self.rebates.ravel(), budget, guess
        )
        self.set_chances(chances.reshape(old.shape))
        self._before = old

    def set_chances(self, chances: Floats) -> None:
        """Offer the trips these `chances`, and work out F."""
        y = self.chances = chances.clip(FLOOR, 1 - FLOOR)
        explained = m_step.offer(
            self.tally.counts, y, self._accounts, self._turns, self.network.offers
        )
        entropies = entr(y) + entr(1 - y) - entr(FLOOR) - entr(1 - FLOOR)
        penalty = self._scale * dot(self.rho * self.costs, entropies)
        self.free_energy = self.contracted.constant + self.tally.time + penalty
        self.free_energy += self.tally.certainty - explained

    @property
    def bought(self) -> Floats:
        """(roads, upgrades) the chance that each upgrade is made."""
        return self._by_road(self.chances)

    def _by_road(self, chances: Floats) -> Floats:
        sums = group_sums(self.net.account_roads, (chances - FLOOR) / (1 - 2 * FLOOR), 0)
        # An upgrade is of use only as far as those below it are made.
        return np.minimum.accumulate(sums.clip(0, 1), axis=1)

    def marginals(self, trips: Ints) -> Marginals:
        """Return the iterate, with the x of these `trips`."""
        contracted, net, roads = self.contracted, self.net, self.contracted.repairable
        bushes, probed, edge_count = self.bushes, self._probed, len(contracted.tails)
        shares = bushes.x.copy() if len(trips) else bushes.x
        before, counts, charges = self._before, self.counts, self.price * self.costs - self.rebates

        def x() -> csr_array:
            legs = np.flatnonzero(np.isin(self.trips[self.leg_trips], trips))
            owners, entries = spans(bushes.starts[legs], np.diff(bushes.starts)[legs])
            rows = np.searchsorted(trips, self.trips[self.leg_trips[legs]])[owners]
            cells = rows, net.sources[bushes.edges[entries]]
            values = np.where(shares[entries] < SMALLEST_X, 0.0, shares[entries])
            own = csr_array((values, cells), (len(trips), edge_count + 1))[:, :-1]
            # A trip outside the sample takes the route that the tolls leave to a newcomer.
            others, prices = np.flatnonzero(~np.isin(trips, self.trips)), probed.min(axis=0)
            left_out, firsts = contracted.trips.only(trips[others]), np.full(len(trips), END)
            routes = contracted.router.route(prices[:edge_count], left_out, contracted.penalty)[1]
            firsts[others] = routes.firsts
            return csr_array(own + route_matrix(routes._replace(firsts=firsts), edge_count))

        def bids() -> Floats:
            pull = (counts[..., SUCCESSES] - counts[..., TRIALS] * before) / (before * (1 - before))
            # Of a road's two accounts, the likelier one speaks for it.
            side = before[:, 0].reshape(-1, len(contracted.costs)).argmax(axis=0)[roads]
            sums = np.stack([pull + counts[..., PLEDGED], charges])[
                :, side * len(contracted.costs) + roads
            ]
            y = level_chances(self._by_road(before)[roads])
            return np.vstack([y[None], np.pad(sums, ((0, 0), (0, 0), (1, 0)))])

        flows = group_sums(net.sources, self.tally.flows[:, 0], edge_count)[:edge_count]
        return Marginals(y=level_chances(self.bought[roads]), flows=flows, x=x, bids=bids)


def _sample(contracted: ContractedProblem, random: np.random.Generator) -> tuple[Ints, GuidedTrips]:
    """Draw trips in proportion to their demand. Each stands for those that were passed over."""
    trips, room = contracted.guided_trips, max(_MOST_TRIPS, 2 * len(contracted.repairable))
    if len(trips.demands) <= room:
        return np.arange(len(trips.demands)), trips
    priorities = trips.demands / (1 - random.random(len(trips.demands)))
    threshold = np.partition(priorities, -room - 1)[-room - 1]
    drawn = np.flatnonzero(priorities > threshold)
    return drawn, trips.only(drawn)._replace(demands=np.maximum(trips.demands[drawn], threshold))
