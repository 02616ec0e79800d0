"""What a hazard does to the roads, stretch by stretch."""

from dataclasses import replace

import numpy as np

from spdm_core.arrays import Bools, Floats, Ints, group_sums
from spdm_core.networks.model.network import BRIDGE, MIXED, TIMES, TUNNEL, Network
from spdm_core.networks.model.samples import sample_roads
from spdm_core.networks.model.tags import FERRY
from spdm_core.reading.notes import Caution, Note
from spdm_core.scenario.model.catalogue import CURVE_DEPTHS_M, GENERAL_CURVE
from spdm_core.scenario.model.damage import (
    BACKWARD,
    BOTH_WAYS,
    FORWARD,
    HARM,
    SPEED_KEPT,
    Along,
    Damage,
    each_way,
)
from spdm_core.wording import counted

# Pregnolato et al. (2017): their parabola for speed turns back up just past this depth.
CLOSING_DEPTH_M = 0.3


def speed_if_raised(network: Network, damage: Damage, metres: float) -> Floats:
    """Return the share of its speed that each road would keep, were it `metres` higher.

    All of a road's wet part is taken to be as deep as its deepest point.
    """
    if damage.depth_m is None or damage.wet_share is None:
        return damage.speed_kept
    # Rasters hold single precision, in which 0.8 is a little over 0.5 + 0.3, or a little under.
    depths = np.round(damage.depth_m - metres, 6)
    slowing = 1 + damage.wet_share * (_slowing(_dry_kmh(network), depths) - 1)
    return np.where(depths >= CLOSING_DEPTH_M, 0, 1 / slowing)


def _dry_kmh(network: Network) -> Floats:
    seconds = network.roads[TIMES].min(axis=1).to_numpy(np.float64)
    lengths: Floats = network.roads["length_m"].to_numpy(np.float64)
    return 3.6 * lengths / np.maximum(seconds, 1e-9)


def _slowing(dry_kmh: Floats, depths_m: Floats) -> Floats:
    """Return how many times longer it takes to drive through water that does not close a road."""
    millimetres = 1000 * depths_m.clip(0, CLOSING_DEPTH_M)
    wet_kmh = 0.0009 * millimetres**2 - 0.5529 * millimetres + 86.9448
    return np.where(depths_m > 0, np.maximum(1, dry_kmh / wet_kmh), 1)


class Exposure:
    """The worst severity and the deepest water at each sample of a network's roads."""

    def __init__(self, network: Network, *, flood_bridges: bool) -> None:
        self.network, self.samples = network, sample_roads(network)
        count = len(self.samples.roads)
        self.severities, self.depths_m = np.zeros(count, np.int64), np.zeros(count)
        self._afloat = (network.roads["highway"] == FERRY).to_numpy(np.bool_)[self.samples.roads]
        self.is_on_ground = ~(self._afloat | np.isin(self.samples.levels, (BRIDGE, TUNNEL)))
        self._spares_structures = not flood_bridges
        self._under_water, self._is_named = np.zeros((2, count), np.bool_)
        self._kept, self._dry_kmh = np.ones((2, len(network.roads))), _dry_kmh(network)

    def add_damage(
        self, at: Ints, severities: Ints, depths_m: Floats, ways: Ints | int = BOTH_WAYS
    ) -> None:
        """Record damage that was seen on the road itself."""
        self._is_named[at] = True
        is_harmed = (severities > 0) | (depths_m > 0)
        at, severities, depths_m = at[is_harmed], severities[is_harmed], depths_m[is_harmed]
        ways = np.broadcast_to(ways, len(is_harmed))[is_harmed]
        np.maximum.at(self.severities, at, severities)
        np.fmax.at(self.depths_m, at, depths_m)
        roads = self.samples.roads[at]
        kept = np.minimum(SPEED_KEPT[severities], 1 / _slowing(self._dry_kmh[roads], depths_m))
        kept[depths_m >= CLOSING_DEPTH_M] = 0
        for own, way in zip(self._kept, (FORWARD, BACKWARD), strict=True):
            np.minimum.at(own, roads, np.where(ways & way, kept, 1))

    def add_water(self, at: Ints, severities: Ints, depths_m: Floats) -> None:
        """Record water on the ground, which bridges, tunnels and ferries pass."""
        self._under_water[at[(severities > 0) | (depths_m > 0)]] = True
        reached = self.is_on_ground[at] if self._spares_structures else ~self._afloat[at]
        self.add_damage(at[reached], severities[reached], depths_m[reached])

    def flooded(self, depths_m: Floats) -> Damage:
        """Return the damage of water that is this deep on the ground at each sample."""
        self.add_water(np.arange(len(depths_m)), np.zeros(len(depths_m), np.int64), depths_m)
        return replace(self.damage(), kind="flood")

    def damage(self) -> Damage:
        """Each road takes the worse of its severity and its water."""
        roads, count = self.samples.roads, len(self.network.roads)
        on_bridge = self.samples.levels == BRIDGE
        worst, worst_on_bridge = np.zeros((2, count), np.int64)
        np.maximum.at(worst, roads, self.severities)
        np.maximum.at(worst_on_bridge, roads, self.severities * on_bridge)
        speed_kept = np.minimum(SPEED_KEPT[worst], self._speed_through_water())
        soaked = np.interp(self.depths_m, (0, *CURVE_DEPTHS_M), (0, *GENERAL_CURVE))
        harm = np.maximum(HARM[worst], self._mean(soaked, np.ones_like(on_bridge)))
        bridge_harm = np.maximum(HARM[worst_on_bridge], self._mean(soaked, on_bridge))
        depth_m, has_depths = np.zeros(count), bool(self.depths_m.any())
        np.maximum.at(depth_m, roads, np.where(self.severities > 0, np.inf, self.depths_m))
        affected = ((self.depths_m > 0) | (self.severities > 0)).astype(np.float64)
        damage = Damage(
            speed_kept=speed_kept,
            depth_m=depth_m if has_depths else None,
            wet_share=self._mean(affected, np.ones_like(on_bridge)) if has_depths else None,
            harm=harm * (speed_kept < 1),
            bridge_harm=bridge_harm * (speed_kept < 1),
            notes=self._sparing_notes(speed_kept < 1),
            _along=Along(self.severities.astype(np.int8), self.depths_m, self._is_named),
        )
        return each_way(damage, self._kept.T)

    def _speed_through_water(self) -> Floats:
        table, (roads, lengths) = self.network.roads, (self.samples.roads, self.samples.lengths)
        slowing = _slowing(self._dry_kmh[roads], self.depths_m)
        dry, wet = (group_sums(roads, lengths * each, len(table)) for each in (1, slowing))
        closed = group_sums(roads, self.depths_m >= CLOSING_DEPTH_M, len(table)) > 0
        return np.where(closed, 0, dry / wet).clip(0, 1)

    def _mean(self, shares: Floats, among: Bools) -> Floats:
        roads, lengths = self.samples.roads, self.samples.lengths * among
        part, whole = (group_sums(roads, lengths * s, len(self.network.roads)) for s in (shares, 1))
        return (part / np.maximum(whole, 1e-300)).clip(0, 1)

    def _sparing_notes(self, damaged: Bools) -> tuple[Note, ...]:
        if not self._spares_structures:
            return ()
        notes: list[Note] = []
        roads = self.samples.roads
        for level, noun in ((BRIDGE, "bridge"), (TUNNEL, "tunnel")):
            if (spared := self._under_water & (self.samples.levels == level)).any():
                shares = self._mean(spared.astype(np.float64), np.ones_like(spared))
                metres = shares @ self.network.roads["length_m"].to_numpy(np.float64)
                on = counted((shares > 0).sum(), "road")
                notes.append(
                    Note(
                        f"Spared {metres:,.0f} m of {noun} within the hazard, on {on}.",
                        code="structures_spared",
                        structure=noun,
                        length_m=metres,
                    )
                )
        unsure = np.unique(roads[self._under_water & (self.samples.levels == MIXED)])
        if count := int(damaged[unsure].sum()):
            note = (
                "The network does not say which part is a bridge or tunnel on "
                f"{counted(count, 'flooded road')}, so no part was spared."
            )
            cure = "Load the OpenStreetMap data itself, or set those roads' damage by hand."
            notes.append(Caution(note, cure, code="structures_unplaced", count=count))
        return tuple(notes)
