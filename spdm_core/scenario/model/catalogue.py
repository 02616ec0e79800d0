"""What can be done to a damaged road, and what it costs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from spdm_core import limits
from spdm_core.arrays import Floats, Ints
from spdm_core.errors import InputError
from spdm_core.networks.model.network import Network
from spdm_core.reading.provenance import Provenance
from spdm_core.runtime.caching import cached_on_first_argument
from spdm_core.scenario.model.action_numbers import new_numbers, numbered_for
from spdm_core.scenario.model.damage import Damage

PRICE_YEAR = 2024
# US$ to rebuild one lane for one kilometre, from open-gira's table of rehabilitation costs. That
# names no year, so we take its newest source's, 2020, and raise it by US consumer prices: 21.2%.
DEFAULT_RATES = {
    "motorway": 2_780_000.0,
    "trunk": 422_000.0,
    "primary": 422_000.0,
    "other paved": 199_000.0,
    "unpaved": 28_500.0,
}
# About US$380 a square foot for a 12-foot lane. The Volpe Center's RDR tool has 377 to 398.
DEFAULT_BRIDGE_RATE = 15_000_000.0
# Who published which rates. Saved scenarios keep the earlier defaults.
_PUBLISHED: dict[str, Mapping[str, float]] = {
    f"open-gira's rough global figures, in {PRICE_YEAR} prices": DEFAULT_RATES,
    "after the Volpe Center's RDR tool": {"bridge": DEFAULT_BRIDGE_RATE},
    "open-gira's rough global figures": dict(
        zip(DEFAULT_RATES, (2_289_718, 348_280, 348_280, 164_060, 23_545), strict=True)
    ),
    "the median of US states in 2017, from FHWA": {"bridge": 6_700_000},
}
# A depth-damage curve gives the share of the rate that water of each of these depths costs.
CURVE_DEPTHS_M = 0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 6.0
# Huizinga's curve for Europe's roads. A flood's `harm` follows it, whatever the class of road.
GENERAL_CURVE = 0.125, 0.25, 0.42, 0.55, 0.65, 0.8, 0.9, 1.0, 1.0
# The curves that open-gira pairs with those rates, after Nirandjan (2024) and Huizinga (2017).
_MOTORWAY_CURVE = 0.005, 0.01, 0.03, 0.075, 0.1, 0.125, 0.15, 0.175, 0.2
_PAVED_CURVE = 0.0725, 0.145, 0.299, 0.398, 0.439, 0.587, 0.754, 0.906, 1.0
DEFAULT_CURVES: dict[str, Sequence[float]] = {
    "motorway": _MOTORWAY_CURVE,
    "trunk": _MOTORWAY_CURVE,
    "primary": _PAVED_CURVE,
    "other paved": _PAVED_CURVE,
    "unpaved": (0.0, *GENERAL_CURVE[1:]),
}
_LARGEST = 1e15


@dataclass(frozen=True)
class Action:
    """A kind of repair, or of protection.

    Attributes:
        name: what it is called. No two actions of a catalogue share a name.
        cost_share: its cost as a share of a full repair's, so 0.3 is 30%.
        speed_share: the share of normal speed that it restores. As protection, it is the share
            that the road keeps in any hazard.
        raise_m: as protection, it makes water on the road this many metres shallower. If this is
            above 0, `speed_share` is not used.
    """

    name: str
    cost_share: float
    speed_share: float
    raise_m: float = 0.0

    def __post_init__(self) -> None:
        if not self.name.strip():
            raise InputError("A repair action has no name. Give it one.")
        if not 0 <= self.cost_share <= 100:
            raise InputError(f"The cost of {self.name!r} must be from 0% to 10,000% of a repair.")
        if not 0.01 <= self.speed_share <= 3:
            raise InputError(f"The speed after {self.name!r} must be from 1% to 300% of normal.")
        if not 0 <= self.raise_m <= 100:
            raise InputError(f"{self.name!r} must raise a road by 0 to 100 m.")


# We found no source for a temporary repair; its figures are an assumption.
DEFAULT_ACTIONS = Action("Temporary fix", 0.3, 0.6), Action("Full repair", 1.0, 1.0)


@dataclass(frozen=True, kw_only=True)
class Catalogue:
    """The actions on offer, and their prices.

    A full repair costs the rate of the road's class × lanes × kilometres × the road's harm. In
    water, the harm follows the depth-damage curve of the road's class.

    Attributes:
        actions: what can be done to a road. They are numbered from 1; 0 is doing nothing.
        rates: the cost of rebuilding a lane-kilometre of "motorway", "trunk", "primary",
            "other paved" or "unpaved" road. A class that is left out keeps its default in US$.
        bridge_rate: that cost on a bridge; None to cost a bridge as its road.
        overrides: {road: the cost of its full repair}, in place of the formula.
        own_shares: {road: a (cost share, speed share) for each action}, in place of the actions'
            own. They lapse if an action is added or removed.
        currency: the name or symbol of the currency that all costs are in.
        curves: for each class, the shares of its rate that 0.25, 0.5, 1, 1.5, 2, 3, 4, 5 and 6 m
            of water cost. A class that is left out keeps its default.
        per_usd: how many of the currency make one US$. `in_currency` records it, so that
            converted defaults are still credited to their sources.
    """

    actions: tuple[Action, ...] = DEFAULT_ACTIONS
    rates: Mapping[str, float] = field(default_factory=DEFAULT_RATES.copy)
    bridge_rate: float | None = DEFAULT_BRIDGE_RATE
    overrides: Mapping[int, float] = field(default_factory=dict)
    own_shares: Mapping[int, Sequence[tuple[float, float]]] = field(default_factory=dict)
    currency: str = "US$"
    curves: Mapping[str, Sequence[float]] = field(default_factory=DEFAULT_CURVES.copy)
    per_usd: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "rates", DEFAULT_RATES | dict(self.rates))
        costs = {int(road): float(cost) for road, cost in self.overrides.items()}
        object.__setattr__(self, "overrides", costs)
        curves = DEFAULT_CURVES | {name: tuple(curve) for name, curve in self.curves.items()}
        object.__setattr__(self, "curves", curves)
        for name, curve in curves.items():
            _check_curve(name, curve)
        if not 0 < self.per_usd < math.inf:
            raise InputError(f"per_usd is {self.per_usd}, but must be an exchange rate above 0.")
        own = {
            int(road): [(float(cost), float(speed)) for cost, speed in row]
            for road, row in self.own_shares.items()
            if len(row) == len(self.actions) > 0
        }
        numbers = new_numbers(self.own_shares, self.action_names)
        if numbers and own:
            # Put each road's shares in the actions' new order. If an action is new, they lapse.
            order = sorted(numbers, key=numbers.__getitem__)[1:]
            is_complete = len(order) == len(self.actions)
            own = {
                road: [row[old - 1] for old in order] for road, row in own.items() if is_complete
            }
        object.__setattr__(self, "own_shares", numbered_for(self.action_names, own))
        if not all(0 <= share <= 100 for row in own.values() for pair in row for share in pair):
            raise InputError("A road's own shares of cost and speed must be from 0 to 100.")
        limits.check(len(self.actions), limits.ACTIONS - 1, "repair actions", "Remove some.")
        if len({action.name for action in self.actions}) < len(self.actions):
            raise InputError("Two repair actions have one name. Rename one.")
        if unknown := {*self.rates, *self.curves} - set(DEFAULT_RATES):
            raise InputError(
                f"There is no class {unknown.pop()!r}. Use {', '.join(DEFAULT_RATES)}."
            )
        for what, cost in (
            *self.rates.items(),
            ("bridge", self.bridge_rate or 0),
            *self.overrides.items(),
        ):
            if not 0 <= cost <= _LARGEST:
                raise InputError(f"The cost for {what!r} is {cost}, but must be a number from 0.")

    @property
    def action_names(self) -> tuple[str, ...]:
        return tuple(action.name for action in self.actions)

    @property
    def sources(self) -> dict[str, str | None]:
        """Who published each class's rate and the "bridge" rate; None for one that was entered."""
        own = {**self.rates, "bridge": self.bridge_rate or 0}
        return dict.fromkeys(own) | {
            name: source
            for source, rates in _PUBLISHED.items()
            for name, rate in rates.items()
            if math.isclose(own[name], rate * self.per_usd, rel_tol=1e-6)
        }

    @property
    def provenance(self) -> Provenance:
        """Costs are "estimated" while any class has a global rate, and otherwise "given"."""
        return "estimated" if any(self.sources[name] for name in self.rates) else "given"

    def with_road_cost(self, road: int, cost: float | None) -> "Catalogue":
        """Set the `cost` of one `road`'s full repair; None goes back to the formula."""
        others = {other: value for other, value in self.overrides.items() if other != road}
        return replace(self, overrides=others if cost is None else others | {road: cost})

    def shares(self, road_count: int) -> tuple[Floats, Floats]:
        """Return (roads, 1 + actions): the shares of cost, and of speed. Doing nothing is first."""
        usual = [(0.0, 0.0), *((action.cost_share, action.speed_share) for action in self.actions)]
        shares = np.tile(usual, (road_count, 1, 1))
        for road, own in self.own_shares.items():
            shares[road, 1:] = own
        return shares[..., 0], shares[..., 1]

    def in_currency(self, currency: str, exchange_rate: float) -> "Catalogue":
        """Convert every cost.

        Args:
            currency: the new currency's name or symbol.
            exchange_rate: how many of it make one of the present currency.

        Returns:
            The converted catalogue. `Scenario.in_currency` converts the budget too.

        >>> import spdm_core
        >>> spdm_core.Catalogue().in_currency("MZN", 64).rates["unpaved"]
        1824000.0
        """
        if not 0 < exchange_rate < _LARGEST:
            raise InputError(f"The exchange rate is {exchange_rate}, but must be above 0.")
        return replace(
            self,
            currency=currency,
            per_usd=self.per_usd * exchange_rate,
            rates={name: rate * exchange_rate for name, rate in self.rates.items()},
            bridge_rate=self.bridge_rate and self.bridge_rate * exchange_rate,
            overrides={road: cost * exchange_rate for road, cost in self.overrides.items()},
        )


def _check_curve(name: str, curve: Sequence[float]) -> None:
    if len(curve) != len(CURVE_DEPTHS_M) or not (np.diff([0, *curve, 1]) >= 0).all():
        raise InputError(
            f"The curve for {name!r} needs {len(CURVE_DEPTHS_M)} shares from 0 to 100%, one for "
            "each depth, and none less than the one before."
        )


@cached_on_first_argument()
def _classes(network: Network) -> Ints:
    """Return the place of each road's class in DEFAULT_RATES."""
    names, (kinds, highways) = list(DEFAULT_RATES), network.roads["highway"].factorize()
    own = (highway.removesuffix("_link") for highway in highways)
    places = np.array([names.index(name if name in names else "other paved") for name in own])
    return np.where(network.roads["paved"], places[kinds], names.index("unpaved"))


def damage_shares(catalogue: Catalogue, network: Network, depths_m: Floats) -> Floats:
    """Return the share of its rate that each road loses under this water, by its class's curve."""
    shares = np.zeros(len(depths_m))
    for place, name in enumerate(DEFAULT_RATES):
        own = _classes(network) == place
        shares[own] = np.interp(depths_m[own], (0, *CURVE_DEPTHS_M), (0, *catalogue.curves[name]))
    return shares


def _curve_factors(catalogue: Catalogue, network: Network, damage: Damage) -> Floats:
    """Return what turns each road's harm from the general curve to its class's.

    The two are compared at the road's deepest water, which is exact where the depth is even.
    """
    factors = np.ones(len(damage.harm))
    if (depths := damage.depth_m) is not None:
        general = np.interp(depths, (0, *CURVE_DEPTHS_M), (0, *GENERAL_CURVE))
        is_wet = np.isfinite(depths) & (general > 0)
        np.divide(damage_shares(catalogue, network, depths), general, out=factors, where=is_wet)
    return factors


def full_repair_costs(catalogue: Catalogue, network: Network, damage: Damage) -> Floats:
    """Return what it costs to repair each road in full, in the catalogue's currency."""
    roads = network.roads
    rates = np.array([catalogue.rates[name] for name in DEFAULT_RATES], float)[_classes(network)]
    costs = rates * (roads["lanes"] * roads["length_m"]).to_numpy(np.float64) / 1000 * damage.harm
    if catalogue.bridge_rate is not None:
        lane_km = roads["lanes"].to_numpy(np.float64) * network.bridge_m / 1000
        costs = (costs + (catalogue.bridge_rate - rates) * lane_km * damage.harm_to_bridges).clip(0)
    costs *= _curve_factors(catalogue, network, damage)
    costs[list(catalogue.overrides)] = list(catalogue.overrides.values())
    return np.asarray(costs)
