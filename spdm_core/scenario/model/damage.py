"""Damage to roads, and the made-up kinds of it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from spdm_core.arrays import Bools, Floats, Ints
from spdm_core.errors import InputError
from spdm_core.networks.model.bridge_inventory import span_counts
from spdm_core.networks.model.network import Network
from spdm_core.reading.notes import Note, with_code
from spdm_core.reading.provenance import Provenance, check_choice
from spdm_core.scenario.model.making.origin import Origin

SEVERITIES = ("intact", "slight", "moderate", "severe", "closed")
CLOSED = len(SEVERITIES) - 1
# Slight, moderate and closed follow pyincore's damage states; severe is our step between.
SPEED_KEPT = np.array([1.0, 0.75, 0.5, 0.25, 0.0])
# An assumption: the points of Huizinga's flood curve for Europe, read as levels of severity.
HARM = np.array([0.0, 0.25, 0.42, 0.65, 1.0])
# Hazus's states of a bridge after an earthquake, with pyincore's speeds and Hazus's repair costs.
BRIDGE_STATES = ("none", "slight", "moderate", "extensive", "complete")
BRIDGE_SPEED_KEPT = np.array([1.0, 0.75, 0.5, 0.0, 0.0])
BRIDGE_HARM = np.array([0.0, 0.03, 0.08, 0.25, 1.0])
FORWARD, BACKWARD, BOTH_WAYS = 1, 2, 3
# Each is also the word for it, as in "100-year flood". "disaster" is any other or unknown kind.
HazardKind = Literal["disaster", "flood", "earthquake"]
# Damage's arrays: the shape of one road's entry, its largest value, and what to call it.
_BY_ROAD: dict[str, tuple[tuple[int, ...], float, str]] = {
    **dict.fromkeys(
        ("speed_kept", "harm", "bridge_harm", "wet_share", "other_way_kept"),
        ((), 1, "one share from 0 to 1"),
    ),
    "depth_m": ((), np.inf, "one depth from 0"),
    **dict.fromkeys(("ways", "wet_ends"), ((), BOTH_WAYS, "one number from 0 to 3")),
    "shaking_g": ((), 100, "one acceleration from 0 to 100 g"),
    "chances": ((len(BRIDGE_STATES),), 1, "five chances from 0 to 1"),
}


@dataclass(frozen=True, eq=False)
class Overlay:
    """How to draw a hazard on the map, in the network's coordinates.

    Attributes:
        outlines: lines to draw, each a (points, 2) array.
        image: a PNG picture to lay under the roads; empty if there is none.
        bounds: the picture's west, south, east and north edges.
    """

    outlines: tuple[Floats, ...] = ()
    image: bytes = b""
    bounds: tuple[float, float, float, float] = (0, 0, 0, 0)


class Along(NamedTuple):
    """What a hazard does at each of the roads' samples, and which of them its file speaks of."""

    severities: Ints
    depths_m: Floats
    is_named: Bools


@dataclass(frozen=True, eq=False, kw_only=True)
class Damage:
    """The state of every road after a hazard.

    Attributes:
        speed_kept: (roads,) the share of its normal speed that a road still allows; 0 is closed.
        harm: (roads,) the cost of a road's repair, as a share of the cost of rebuilding it.
        bridge_harm: (roads,) that share for the road's bridges alone; by default the same.
        overlay: how to draw the hazard.
        notes: how the damage was read or made.
        depth_m: (roads,) the deepest water on a road, in metres; `inf` if something else damaged
            it. None for a hazard with no depths.
        wet_share: (roads,) with `depth_m`, the share of a road's length that is affected.
        kind: "flood", "earthquake", or "disaster" for any other. A disaster with depths becomes
            a flood.
        provenance: "observed", "modelled", "estimated", "invented", or "given" for a user's data
            that does not say.
        chances: after an earthquake, (roads, 5): the chance that a road's damage is none, slight,
            moderate, extensive or complete. None for any other hazard.
        shaking_g: (roads,) with `chances`, the spectral acceleration at 1 s, in g.
        is_sample: with `chances`, whether repairs are planned for many draws, of which this is one.
        ways: (roads,) 1 where `speed_kept` is only for the way from a road's start to its end, 2
            where only for the way back, and otherwise 0 or 3. None if both ways are always alike.
        other_way_kept: (roads,) with `ways`, the share that the other way keeps; by default all.
        wet_ends: (roads,) 1 where a road's start is under water, 2 where its end is, and 3 for
            both. None unless a map of the water tells.
    """

    speed_kept: Floats = field(repr=False)
    harm: Floats = field(repr=False)
    bridge_harm: Floats | None = field(default=None, repr=False)
    overlay: Overlay = field(default=Overlay(), repr=False)
    notes: tuple[Note, ...] = ()
    depth_m: Floats | None = field(default=None, repr=False)
    wet_share: Floats | None = field(default=None, repr=False)
    kind: HazardKind = "disaster"
    provenance: Provenance = "given"
    chances: Floats | None = field(default=None, repr=False)
    shaking_g: Floats | None = field(default=None, repr=False)
    is_sample: bool = False
    ways: Floats | None = field(default=None, repr=False)
    other_way_kept: Floats | None = field(default=None, repr=False)
    wet_ends: Floats | None = field(default=None, repr=False)
    # Tells which of some places are under water that would close a road.
    _floods: Callable[[Floats], Bools] | None = field(default=None, repr=False)
    _along: Along | None = field(default=None, repr=False)
    _origin: Origin | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        check_choice("damage's kind", self.kind, HazardKind)
        check_choice("damage's provenance", self.provenance, Provenance)
        if self.kind == "disaster" and self.depth_m is not None:
            object.__setattr__(self, "kind", "flood")
        if (self.depth_m is None) != (self.wet_share is None):
            raise InputError("The damage needs both depth_m and wet_share, or neither.")
        for name, given in self._by_road.items():
            values = np.array(given, dtype=np.float64)
            shape, most, what = _BY_ROAD[name]
            in_range = ((values >= 0) & (values <= most)).all()
            if values.shape != (len(self.harm), *shape) or not in_range:
                raise InputError(f"The damage's {name} needs {what} for each road.")
            object.__setattr__(self, name, values)
        if self.chances is not None and not np.allclose(self.chances.sum(axis=1), 1):
            raise InputError("The damage's chances must add up to 1 for each road.")

    @property
    def _by_road(self) -> dict[str, Any]:
        optional = [name for name in _BY_ROAD if getattr(self, name) is not None]
        return {name: getattr(self, name) for name in ("speed_kept", "harm", *optional)}

    def of_roads(self, roads: Ints) -> "Damage":
        """Return the damage for a network whose road i is, or is part of, this one's `roads[i]`.

        A road whose number is −1 is intact.
        """
        intact = {"speed_kept": 1, "chances": np.eye(len(BRIDGE_STATES))[0]}
        taken: dict[str, Any] = {name: values[roads] for name, values in self._by_road.items()}
        for name, values in taken.items():
            values[roads < 0] = intact.get(name, 0)
        return replace(self, **taken, _along=None, _origin=None)

    @property
    def caveat(self) -> str:
        """A sentence that keeps a stand-in from being taken for real; "" for any other damage."""
        if not self.is_stand_in:
            return ""
        notes = with_code(self.notes, "invented_damage", "terrain_flood")
        return notes[0].text if notes else f"The {self.kind} is made up."

    @property
    def is_stand_in(self) -> bool:
        """Whether it stands in for a hazard map: it is invented, or its size was simply chosen."""
        return self.provenance == "invented" or bool(with_code(self.notes, "terrain_flood"))

    def flooded_nodes(self, network: Network) -> Bools:
        """Mark the nodes of `network` that are under water."""
        is_wet = np.zeros(len(network.nodes), np.bool_)
        for bit, end in ((1, "start"), (2, "end")) if self.wet_ends is not None else ():
            is_wet[network.roads[end][np.asarray(self.wet_ends, np.int64) & bit > 0]] = True
        return is_wet

    @property
    def harm_to_bridges(self) -> Floats:
        return self.harm if self.bridge_harm is None else self.bridge_harm

    @property
    def damaged_ways(self) -> Ints:
        """`ways`, with 0 for an intact road and BOTH_WAYS for any other that does not say."""
        ways = np.zeros(len(self.harm)) if self.ways is None else self.ways
        return np.where(ways > 0, ways, BOTH_WAYS).astype(np.int64) * (self.speed_kept < 1)

    @property
    def kept_each_way(self) -> Floats:
        """(roads, 2) the share of its speed that a road keeps from its start, and back."""
        other = np.maximum(
            self.speed_kept, 1 if self.other_way_kept is None else self.other_way_kept
        )
        is_spared = self.damaged_ways[:, None] == (BACKWARD, FORWARD)
        return np.where(is_spared, other[:, None], self.speed_kept[:, None])

    @property
    def severities(self) -> Ints:
        """The nearest of SEVERITIES to each road's state."""
        slowed = np.digitize(self.speed_kept, [0.625, 0.375]) + 1
        return np.select([self.speed_kept == 1, self.speed_kept == 0], [0, CLOSED], slowed)

    def edited(self, severities: Mapping[int, int]) -> "Damage":
        """Return this damage with some roads set to a severity."""
        roads, levels = list(severities), list(severities.values())
        speed_kept, harm = self.speed_kept.copy(), self.harm.copy()
        speed_kept[roads], harm[roads] = SPEED_KEPT[levels], HARM[levels]
        # A bridge that the hazard spared stays whole, whatever is set for the road to it.
        is_spared = (self.harm > 0) & (self.harm_to_bridges == 0)
        bridge_harm = self.harm_to_bridges.copy()
        bridge_harm[roads] = HARM[levels] * ~is_spared[roads]
        edited = replace(
            self, speed_kept=speed_kept, harm=harm, bridge_harm=bridge_harm, _along=None
        )
        if edited.depth_m is not None and edited.wet_share is not None:
            edited.depth_m[roads], edited.wet_share[roads] = np.inf, 1
        if edited.ways is not None:
            edited.ways[roads] = BOTH_WAYS
        if edited.chances is not None:
            edited.chances[roads] = np.eye(len(BRIDGE_STATES))[levels]
        return edited


def each_way(damage: Damage, kept: Floats) -> Damage:
    """Let the better way of each road keep its own share of `kept`, which is (roads, 2)."""
    ways = np.select([kept[:, 0] < kept[:, 1], kept[:, 1] < kept[:, 0]], [FORWARD, BACKWARD])
    return (
        replace(damage, ways=ways * 1.0, other_way_kept=kept.max(axis=1)) if ways.any() else damage
    )


def damage_of(severities: Ints) -> Damage:
    return Damage(speed_kept=SPEED_KEPT[severities], harm=HARM[severities])


def no_damage(network: Network) -> Damage:
    """Return the state of a network whose roads are all intact."""
    return damage_of(np.zeros(len(network.roads), np.int64))


def random_damage(network: Network, *, share: float = 0.35, seed: int = 0) -> Damage:
    """Make up damage: roads chosen at random, each with a random severity.

    Args:
        network: the roads.
        share: the share of the roads to damage, from 0 to 1. A larger one only adds roads.
        seed: a whole number from 0, which fixes the random choices.

    Returns:
        The state of every road.

    >>> import spdm_core
    >>> damage = spdm_core.random_damage(spdm_core.grid_network(3), share=0.5)
    >>> int((damage.speed_kept < 1).sum())
    6
    """
    if not 0 <= share <= 1:
        raise InputError(f"The share of roads to damage is {share}, but must be from 0 to 1.")
    random, count = np.random.default_rng([seed, 1]), len(network.roads)
    severities = random.choice([1, 2, 3, CLOSED], size=count, p=[0.1, 0.25, 0.3, 0.35])
    damage = damage_of(severities * (random.permutation(count) < round(share * count)))
    note = Note(
        f"The damage is made up: {share:.0%} of roads, at random.",
        code="invented_damage",
        share=share,
    )
    return replace(damage, provenance="invented", notes=(note,))


def disaster_damage(
    network: Network, *, centre: tuple[float, float], radius_m: float, seed: int = 0
) -> Damage:
    """Make up a circular disaster, whose damage lessens away from its centre.

    Args:
        network: the roads.
        centre: (x, y) or (longitude, latitude), in the network's coordinates.
        radius_m: metres from the centre beyond which no road is damaged.
        seed: a whole number from 0, which fixes the random choices.

    Returns:
        The state of every road.
    """
    if not 0 < radius_m < np.inf:
        raise InputError(f"The disaster's radius is {radius_m}, but must be some metres above 0.")
    middle = network.flat(np.array([centre], dtype=np.float64))
    nearness = 1 - np.linalg.norm(network.midpoints - middle, axis=1) / radius_m
    noise = np.random.default_rng([seed, 2]).normal(0, 0.9, len(nearness))
    severities = np.where(nearness > 0, (1.6 + 4.2 * nearness + noise).round().clip(0, CLOSED), 0)
    turn = np.linspace(0, 2 * np.pi, 97)
    circle = middle + radius_m * np.column_stack([np.cos(turn), np.sin(turn)])
    circle[-1] = circle[0]
    note = Note(
        f"The damage is made up: a disaster with a radius of {radius_m:,.0f} m.",
        code="invented_damage",
        radius_m=radius_m,
    )
    outline = Overlay((network.unflat(circle),))
    return replace(
        damage_of(severities.astype(np.int64)),
        overlay=outline,
        provenance="invented",
        notes=(note,),
    )


def drawn_damage(network: Network, damage: Damage, *, doubt: float, seed: int) -> Damage:
    """Return one random sample of what the true damage might be.

    Each damaged road, and each that touches one, is with the chance `doubt` one level of
    severity better or worse. This is an assumption, not a model of any hazard. Damage that has
    `chances` is drawn from those instead, each road by itself.
    """
    return _drawn(network, damage, doubt, np.random.default_rng([seed, 3]).random(len(damage.harm)))


def balanced_draws(
    network: Network, damage: Damage, *, doubt: float, count: int
) -> Iterator[Damage]:
    """Yield draws like `drawn_damage`'s, with each road's errors spread evenly over them.

    With independent draws, a plan leans on the roads that happened to be open in many of them.
    This is Latin hypercube sampling.
    """
    random, roads = np.random.default_rng([count, 4]), len(damage.harm)
    ranks = random.permuted(np.tile(np.arange(count, dtype=np.int32), (roads, 1)), axis=1)
    for draw in range(count):
        yield _drawn(network, damage, doubt, (ranks[:, draw] + random.random(roads)) / count)


def with_bridge_states(network: Network, damage: Damage, mix: Floats) -> Damage:
    """Give each road whose state is uncertain the mean speed and harm of a mix of BRIDGE_STATES.

    Args:
        network: the roads.
        damage: an earthquake's, with `chances`.
        mix: (roads, 5) weights that add up to 1.
    """
    assert damage.chances is not None
    is_uncertain = damage.chances.max(axis=1) < 1
    # Hazus takes complete damage to bring down two spans.
    fallen = np.minimum(1, 2 / span_counts(network))
    harm = (mix[:, :-1] @ BRIDGE_HARM[:-1] + mix[:, -1] * fallen).clip(0, 1)
    lengths = network.roads["length_m"].to_numpy(np.float64)
    # Where the network does not say which part is the bridge, all of the road is harmed.
    on_bridge = np.where(network.bridge_m > 0, network.bridge_m / np.maximum(lengths, 1e-9), 1)
    return replace(
        damage,
        speed_kept=np.where(is_uncertain, (mix @ BRIDGE_SPEED_KEPT).clip(0, 1), damage.speed_kept),
        harm=np.where(is_uncertain, harm * on_bridge.clip(0, 1), damage.harm),
        bridge_harm=np.where(is_uncertain, harm, damage.harm_to_bridges),
        is_sample=False,
    )


def _drawn(network: Network, damage: Damage, doubt: float, uniform: Floats) -> Damage:
    if damage.chances is not None:
        states = (uniform[:, None] >= damage.chances.cumsum(axis=1)[:, :-1]).sum(axis=1)
        return with_bridge_states(network, damage, np.eye(len(BRIDGE_STATES))[states])
    severities, ends = damage.severities, network.ends
    nearby = np.isin(ends, ends[severities > 0]).any(axis=1)
    shifts = nearby * (uniform < doubt) * np.where(uniform < doubt / 2, -1, 1)
    drawn = (severities + shifts).clip(0, CLOSED)
    return damage.edited(
        {road: drawn[road] for road in np.flatnonzero(drawn != severities).tolist()}
    )
