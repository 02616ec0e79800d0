"""Progress: which works of a plan are done, under way or dropped, and what that leaves to plan."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Annotated, Final, Literal, NamedTuple

import numpy as np
import shapely
from pydantic import BaseModel, ConfigDict, Field, FiniteFloat

from spdm_core.arrays import Floats, Ints
from spdm_core.networks.model.network import Network
from spdm_core.reading.notes import Caution, Note, listing
from spdm_core.reading.text import folded
from spdm_core.scenario.model.candidates.roads import ACTION_NAMES
from spdm_core.scenario.model.damage import SEVERITIES, Damage
from spdm_core.scenario.model.layer import DamageLayer, Layer, OnRoads, switched_on
from spdm_core.scenario.model.making.overlap import GONE, roads_along, same_nodes
from spdm_core.wording import counted, money

if TYPE_CHECKING:
    from spdm_core.scenario.model.scenario import Scenario

# "" is no news. "planned" takes back what an earlier layer said.
Status = Literal["", "planned", "under way", "done", "dropped"]
PLANNED: Final = "planned"
UNDER_WAY: Final = "under way"
DONE: Final = "done"
DROPPED: Final = "dropped"
_Key = tuple[int | str, str]
_Amount = Annotated[FiniteFloat, Field(ge=0)]
# The works CSV rounds costs to cents, and lengths to decimetres.
_HALF_CENT, _SAME_LENGTH_M = 0.0051, 0.051


class LoggedWork(BaseModel):
    """One action on one road. The fields are named as the columns of the works CSV.

    Attributes:
        wkt: where it lies. Without it, `source_id` and `length_m` must find the road.
        road: in a layer, its number when it was planned; in a scenario, its number now, or GONE.
        basis: the `Scenario.basis` that it was planned on.
        place: how a message names it, such as "line 12".
        is_undone: whether a later report says that the road is damaged again.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    action: str
    status: Status = ""
    cost: _Amount | None = None
    actual_cost: _Amount | None = None
    currency: str = ""
    per_usd: Annotated[FiniteFloat, Field(gt=0)] | None = None
    package: int = 0
    package_name: str = ""
    street: str = ""
    damage: str = ""
    wkt: str = ""
    source_id: str = ""
    basis: str = ""
    length_m: _Amount | None = None
    road: int = GONE
    place: str = ""
    is_undone: bool = False

    @property
    def has_news(self) -> bool:
        return self.status not in ("", PLANNED)

    @property
    def key(self) -> _Key:
        """Equal for the same action on the same road, once the works are laid on the roads."""
        return self.road if self.road != GONE else self.wkt or self.place, folded(self.action)


class Logged(NamedTuple):
    works: tuple[LoggedWork, ...]
    notes: tuple[Note, ...] = ()


class ProgressLayer(OnRoads[Logged]):
    role = "progress"

    def listed(self) -> Logged:
        """Return its works, before they are laid on any roads."""
        raise NotImplementedError

    def read(self, network: Network) -> Logged:
        works, notes = self.listed()
        return Logged(_placed(works, network), notes)


def loose_ends(network: Network, layers: Sequence[Layer]) -> Floats:
    """Return where works with news end in mid-road, as they do if the roads were divided since."""
    progress = switched_on(layers, ProgressLayer)
    lines = _lines([work for own in progress for work in own.listed().works if work.has_news])
    ends: Floats = shapely.get_coordinates([shapely.get_point(lines, end) for end in (0, -1)])
    return ends[same_nodes(ends, network) == GONE] if len(ends) else ends


def line_of(network: Network, road: int) -> str:
    starts, points, _ = network.lines
    return str(shapely.to_wkt(shapely.linestrings(points[starts[road] : starts[road + 1]]), 9))


def _lines(works: Sequence[LoggedWork]) -> np.ndarray:
    """Return each work's line, or None."""
    with np.errstate(invalid="ignore"):
        lines = shapely.from_wkt(np.array([work.wkt for work in works], object), "ignore")
        is_sound = (shapely.get_num_points(lines) > 1) & np.isfinite(shapely.length(lines))
    return np.where(is_sound, lines, np.array(None))


def _placed(works: Sequence[LoggedWork], network: Network) -> tuple[LoggedWork, ...]:
    """Give each work its road. If that is now in pieces, they share its costs by length."""
    lines, found = _lines(works), [list[int]() for _ in works]
    ids, lengths = network.roads["id"].to_numpy(object), network.roads["length_m"].to_numpy()
    if (drawn := np.flatnonzero(lines)).size:
        starts = np.cumsum([0, *shapely.get_num_points(lines[drawn])])
        own = [works[row] for row in drawn.tolist()]
        hints = [work.source_id for work in own], [work.road for work in own]
        points = shapely.get_coordinates(lines[drawn])
        for row, road in zip(*roads_along(starts, points, *hints, network), strict=True):
            found[drawn[row]].append(int(road))
    placed = []
    for work, roads, line in zip(works, found, lines, strict=True):
        if line is None:
            fits = abs(lengths - (work.length_m or 0)) < _SAME_LENGTH_M
            alike = np.flatnonzero(fits & (ids == work.source_id)).tolist()
            roads.extend([work.road] if work.road in alike else alike if len(alike) == 1 else [])
        shares = (lengths[roads] + 1e-12) / (lengths[roads] + 1e-12).sum()
        pieces = zip(roads, shares.tolist(), strict=True) if roads else [(GONE, 1.0)]
        for road, share in pieces:
            wkt = work.wkt if road == GONE else line_of(network, road)
            placed.append(_scaled(work, share, road=road, wkt=wkt))
    return tuple(placed)


def _scaled(work: LoggedWork, factor: float, **fields: object) -> LoggedWork:
    amounts = {"cost": work.cost, "actual_cost": work.actual_cost}
    scaled = {name: amount and amount * factor for name, amount in amounts.items()}
    return work.model_copy(update=scaled | fields)


def logged_works(
    network: Network, layers: Sequence[Layer], notes: dict[str, tuple[Note, ...]]
) -> tuple[LoggedWork, ...]:
    """Combine the layers of progress and the reports, in order.

    A status overrides an earlier one for the same work, and an empty cell overrides nothing.
    """
    log: dict[_Key, list[LoggedWork]] = {}
    # How often each work had been done when a report last said that its road is damaged.
    undone = Counter[_Key]()
    for layer in (own for own in layers if own.on):
        if isinstance(layer, ProgressLayer):
            works, notes[layer.key] = layer.laid(network)
            told: dict[_Key, list[LoggedWork]] = {}
            for work in works:
                told.setdefault(work.key, []).append(work)
            # A file with works that are not known yet is of a newer plan, and not part of the last.
            if any(own[0].road != GONE and key not in log for key, own in told.items()):
                log = {key: own for key, own in log.items() if any(w.has_news for w in own)}
            for key, own in told.items():
                if any(w.status for w in own) or not any(w.has_news for w in log.get(key, ())):
                    log[key] = own
        elif isinstance(layer, DamageLayer) and layer.role == "report":
            for key, own in log.items():
                if own[0].road != GONE and layer.laid(network).speed_kept[own[0].road] < 1:
                    undone[key] = sum(work.status == DONE for work in own)
    return tuple(
        work.model_copy(update={"is_undone": work.status == DONE and index < undone[key]})
        for key, own in log.items()
        for index, work in enumerate(sorted(own, key=lambda work: work.status != DONE))
    )


def renumbered(works: Sequence[LoggedWork], former: Ints) -> tuple[LoggedWork, ...]:
    """Follow the works to a crop, whose road i was `former[i]`."""
    roads = {old: new for new, old in enumerate(former.tolist())}
    return tuple(work.model_copy(update={"road": roads.get(work.road, GONE)}) for work in works)


@dataclass(frozen=True, eq=False)
class WorkLog:
    """What a scenario's layers of progress amount to. Money is in the scenario's currency.

    Attributes:
        works: each has its `road`, `action`, `status`, `cost`, `actual_cost` and `package`.
        spent: what the works that are done or dropped have cost.
        speeds: {road: the share of its normal speed that the works done there give it}.
        forced: {road: action}, which every plan holds: the scenario's own, the works under way,
            and 0 for those that were dropped.
        prices: {road: the cost of its work under way}. The plan pays for these.
        announced: {road: action} of the works that are planned and not begun.
        overrun: how much more than their estimates the works with news have cost.
    """

    works: tuple[LoggedWork, ...] = field(default=(), repr=False)
    spent: float = 0.0
    speeds: Mapping[int, float] = field(default_factory=dict, repr=False)
    forced: Mapping[int, int] = field(default_factory=dict, repr=False)
    prices: Mapping[int, float] = field(default_factory=dict, repr=False)
    announced: Mapping[int, int] = field(default_factory=dict, repr=False)
    overrun: float = 0.0

    @property
    def committed(self) -> float:
        """The cost of the works under way."""
        return sum(self.prices.values())

    def mended(self, damage: Damage) -> Damage:
        """Return the damage that is left. A temporary fix does not make a full repair cheaper."""
        roads, speed_kept = list(self.speeds), damage.speed_kept.copy()
        speed_kept[roads] = np.clip(list(self.speeds.values()), speed_kept[roads], 1)
        return replace(damage, speed_kept=speed_kept) if roads else damage

    def priced(self, estimates: Floats) -> Floats:
        """Return the costs with those of the works under way, and none for a road that is whole."""
        costs = estimates.copy()
        for road, price in self.prices.items():
            costs[road, self.forced[road]] = price
        costs[[road for road, speed in self.speeds.items() if speed >= 1], 1:] = np.inf
        return costs


def work_log(scenario: "Scenario", costs: Floats) -> WorkLog:
    """`costs` are those of the damage as it was before any work."""
    catalogue, numbers = scenario.catalogue, _action_numbers(scenario)
    restored, works = scenario.restored_speeds(), []
    for work in scenario.built.progress:
        is_foreign = work.currency != catalogue.currency and work.per_usd
        rate = catalogue.per_usd / (work.per_usd or 1) if is_foreign else 1
        works.append(_scaled(work, rate, currency=catalogue.currency, per_usd=catalogue.per_usd))
    # A road that was closed by a click is opened by its work, but a click since then closes it.
    planned_for = {(work.road, work.damage.lower()) for work in works if work.status == DONE}
    severities = scenario.damage.severities
    clicked_since = {
        road
        for road, level in scenario.edits.items()
        if level == severities[road] or not {(road, SEVERITIES[level]), (road, "")} & planned_for
    }
    speeds: dict[int, float] = {}
    spent, expected, forced, prices, announced = 0.0, 0.0, dict[int, int](), {}, {}
    for work in works:
        road, action = work.road, numbers.get(folded(work.action), 0)
        is_known = road != GONE and action > 0
        estimate = float(costs[road, action]) if is_known else np.inf
        paid = work.cost if work.actual_cost is None else work.actual_cost
        if paid is None or abs(paid - estimate) < _HALF_CENT:
            paid = estimate if estimate < np.inf else 0.0
        if work.status == DONE:
            spent, expected = spent + paid, expected + (estimate if estimate < np.inf else paid)
            if is_known and not work.is_undone and road not in clicked_since:
                speeds[road] = max(speeds.get(road, 0), float(restored[road, action]))
        elif work.status == UNDER_WAY and estimate < np.inf:
            forced[road], prices[road] = action, max(paid, estimate)
            expected += estimate
        elif work.has_news:
            spent += work.actual_cost or 0
            if road != GONE:
                forced.setdefault(road, 0)
        elif estimate < np.inf:
            announced[road] = action
    forced = {**scenario.forced, **forced}
    forced, announced = (_still_needed(own, speeds, restored) for own in (forced, announced))
    prices = {road: price for road, price in prices.items() if road in forced}
    overrun = spent + sum(prices.values()) - expected
    return WorkLog(tuple(works), spent, speeds, forced, prices, announced, overrun)


def _action_numbers(scenario: "Scenario") -> dict[str, int]:
    numbers = {folded(name): n for n, name in enumerate(scenario.catalogue.action_names, start=1)}
    return dict.fromkeys(map(folded, ACTION_NAMES.values()), 1) | numbers


def _still_needed(
    actions: Mapping[int, int], speeds: Mapping[int, float], restored: Floats
) -> dict[int, int]:
    """Leave out the actions that would give a road no more than what has been done there."""
    return {
        road: action
        for road, action in actions.items()
        if (done := speeds.get(road, -1)) < 1 and (not action or restored[road, action] > done)
    }


def spending(scenario: "Scenario") -> str:
    """Return "Spent US$499k, US$1M left." and the like; "" if there is no progress."""
    log, currency = scenario.progress, scenario.catalogue.currency
    if not any(work.has_news for work in log.works):
        return ""
    spent, left = money(log.spent, currency), scenario.whole_budget - log.spent
    committed = money(log.committed, currency)
    if (over := log.committed - left) > _HALF_CENT:
        promised = f", with {committed} more under way" if log.committed else ""
        return f"Spent {spent}{promised}: that is {money(over, currency)} past the budget."
    promised = f", of which {committed} is for works under way" if log.committed else ""
    return f"Spent {spent}, {money(left, currency)} left{promised}."


def progress_notes(scenario: "Scenario") -> list[Note]:
    """Return the warnings about a scenario's progress."""
    log, notes = scenario.progress, list[Note]()
    news, numbers = [work for work in log.works if work.has_news], _action_numbers(scenario)

    def caution(code: str, works: list[LoggedWork], text: str, cure: str) -> None:
        if works:
            named = dict.fromkeys(f"{w.street} ({w.place})" if w.place else w.street for w in works)
            text = f"{text.format(counted(len(works), 'work'))}: {listing(list(named))}."
            notes.append(Caution(text, cure, code=code, count=len(works)))

    caution(
        "works_unplaced",
        [work for work in news if work.road == GONE],
        "Found no road for {}, so only the money counts",
        "Keep each row's wkt as it was in the works CSV.",
    )
    caution(
        "works_unknown",
        [work for work in news if folded(work.action) not in numbers],
        "This scenario does not have the action of {}, so only the money counts",
        f"Use {listing(scenario.catalogue.action_names)}.",
    )
    caution(
        "works_undone",
        [work for work in news if work.is_undone],
        "A later report closes or damages {} done already",
        "If that is old news, remove those rows from the report.",
    )
    if log.spent + log.committed > scenario.whole_budget + _HALF_CENT:
        cure = "No further work is planned. Check the costs, or raise the budget."
        notes.append(Caution(spending(scenario), cure, code="overspent"))
    return notes
