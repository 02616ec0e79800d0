"""Everything that a planner sets, and the problem that it amounts to."""

import hashlib
import inspect
import itertools
import traceback
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Literal

import numpy as np
import shapely

from spdm_core import limits
from spdm_core.arrays import Bools, Floats, Ints
from spdm_core.errors import DataWarning, InputError
from spdm_core.networks.model.districts import District, districts_at
from spdm_core.networks.model.network import Network
from spdm_core.problem.evaluation import evaluate
from spdm_core.problem.events import Event, event_between
from spdm_core.problem.problem import Problem, is_amount, side_by_side
from spdm_core.reading.notes import Note, warnings_in
from spdm_core.reading.provenance import check_choice
from spdm_core.runtime.caching import remembered
from spdm_core.scenario.model.action_numbers import new_numbers, numbered_for
from spdm_core.scenario.model.bridge_states import REPAIR_DRAWS, on_average, repair_draws
from spdm_core.scenario.model.candidates.roads import ACTION_NAMES, LINK, SITE, Priced, prices_of
from spdm_core.scenario.model.catalogue import Catalogue, full_repair_costs
from spdm_core.scenario.model.congestion import Congestion
from spdm_core.scenario.model.crews import Crews
from spdm_core.scenario.model.damage import CLOSED, SEVERITIES, Damage
from spdm_core.scenario.model.layer import Layer
from spdm_core.scenario.model.making.build import Built, build
from spdm_core.scenario.model.making.rebuilding import built_fields, layers_with, rebuilt_fields
from spdm_core.scenario.model.making.road_edits import Marks, names_for_days
from spdm_core.scenario.model.posing import (
    basis_of,
    cutoff_seconds,
    digest_of,
    edge_speeds,
    edge_weights,
    posed,
)
from spdm_core.scenario.model.protection import Protection, exposure_to
from spdm_core.scenario.model.trips import Trips
from spdm_core.scenario.model.work_log import WorkLog, progress_notes, work_log
from spdm_core.wording import PROTECTING, REPAIRING, Words

Aim = Literal["reconnect", "balance", "shortest"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenario:
    """Roads with their damage, trips, repairs and budget. Edit one with `dataclasses.replace`.

    A scenario is built from its `layers`, which it takes from the network, damage and trips that
    it is given. Roads are divided where people join them, and the damage and trips are laid on the
    pieces. So use the scenario's own `network`, `damage` and `trips` with its plans. Nodes keep
    their numbers, and so does the first piece of each road. What was left out or may be wrong is
    issued as a `DataWarning`.

    Attributes:
        network: the roads.
        damage: the state of every road. With `protection`, it is that of the hazard on show.
        trips: who travels where.
        catalogue: the actions on offer, and their prices.
        budget: what may be spent, in the catalogue's currency; None to use `budget_share`.
        budget_share: the budget as a share of the cost of fixing everything.
        aim: how much a trip with no route counts. "balance" is three times the longest trip on
            intact roads, rounded up to 5 minutes; "reconnect" is 30 times, and "shortest" once.
        cutoff_minutes: the minutes that a trip with no route counts as, in place of the aim's.
        edits: {road: severity from 0 (intact) to 4 (closed)}, on top of `damage` or every hazard.
        forced: {road: action} that every plan holds. Action 0 bars the road from repair. When the
            catalogue's actions change, each entry follows its action, or is dropped with it.
        name: a title; by default the network's name.
        crews: who does the repairs. Only their depots change the plan, which pays for the way in.
        within_minutes: reports give the share of people who arrive within this many minutes. By
            default a round time that nine in ten managed before the damage.
        protection: the hazards to plan for, in place of damage to repair. See `with_hazards`.
        picked: {road: action}, a plan picked by hand to compare with. The solver ignores it.
        congestion: with it, roads slow down as they fill, and all times are at user equilibrium.
        floor: the least share of each district's people, from 0 to 1, that a plan must connect.
        layers: what it is made of. See `add` and `with_layer`.

    >>> import spdm_core
    >>> town = spdm_core.grid_network(4)
    >>> scenario = spdm_core.Scenario(
    ...     network=town,
    ...     damage=spdm_core.random_damage(town),
    ...     trips=spdm_core.random_trips(town),
    ...     budget=50_000,
    ... )
    >>> spdm_core.solve(scenario.problem, method="greedy").spent <= 50_000
    True
    """

    network: Network
    damage: Damage = field(repr=False)
    trips: Trips = field(repr=False)
    catalogue: Catalogue = field(default_factory=Catalogue, repr=False)
    budget: float | None = None
    budget_share: float = 0.15
    aim: Aim = "balance"
    cutoff_minutes: float | None = None
    edits: Mapping[int, int] = field(default_factory=dict, repr=False)
    forced: Mapping[int, int] = field(default_factory=dict, repr=False)
    name: str = ""
    crews: Crews = field(default_factory=Crews, repr=False)
    within_minutes: float | None = None
    protection: Protection | None = field(default=None, repr=False)
    picked: Mapping[int, int] = field(default_factory=dict, repr=False)
    congestion: Congestion | None = None
    floor: float | None = None
    layers: tuple[Layer, ...] = field(default=(), repr=False)
    # `replace` passes these on, which is how a copy tells what its caller has changed.
    _built: Built | None = field(default=None, repr=False)
    _marks: Marks = field(default=Marks(), repr=False)

    @classmethod
    def of(cls, layers: Iterable[Layer]) -> "Scenario":
        """Build a scenario with the usual terms."""
        return cls(**built_fields(build(tuple(layers))))

    def __post_init__(self) -> None:
        # A frozen dataclass refuses assignment, even here.
        own, told = vars(self), self._built.warnings if self._built else None
        self._check_terms()
        own.update(forced=self._followed(self.forced), picked=self._followed(self.picked))
        own.update(crews=self.crews.for_actions(names_for_days(self)))
        own.update(rebuilt_fields(self))
        if self.protection:
            own.update(damage=self.protection.hazards[self.protection.shown].damage)
        self.trips.check_count()
        self._check_against_layers()
        own.update(forced=self._on_offer(self.forced), picked=self._on_offer(self.picked))
        own.update(crews=self.crews.for_actions(names_for_days(self)))
        own.update(name=self.name or self.network.name)
        if told is not self.built.warnings:
            warn([text for text in self.warnings if text not in (told or ())])

    def _check_terms(self) -> None:
        roads = len(self.network.roads)
        check_choice("aim", self.aim, Aim)
        self.crews.check(len(self.network.nodes), roads)
        named = *self.edits, *self.forced, *self.catalogue.overrides, *self.catalogue.own_shares
        if not all(0 <= road < roads for road in (*named, *self.picked)):
            raise InputError(f"An edit names a road outside 0 to {roads - 1}. Remove it.")
        if not all(0 <= severity < len(SEVERITIES) for severity in self.edits.values()):
            raise InputError(
                f"An edit's severity is outside 0 to {len(SEVERITIES) - 1}. Correct it."
            )
        for name in ("budget", "budget_share", "cutoff_minutes", "within_minutes"):
            if (value := getattr(self, name)) is not None and not is_amount(value):
                raise InputError(f"The {name.replace('_', ' ')} is {value}, but must be 0 or more.")

    def _check_against_layers(self) -> None:
        if self.congestion and self.protection:
            raise InputError(
                "Protection is valued over whole days of free flow, so it cannot be planned with "
                "congestion. Switch congestion off first."
            )
        if self.congestion and (self.trips.weights != 1).any():
            raise InputError(
                "With congestion every trip loads the roads alike, so no group can count for "
                "more. Set the groups' weights to 1, or switch congestion off."
            )
        if self.floor is not None and not 0 <= self.floor <= 1:
            raise InputError(f"The floor is {self.floor}, but must be a share from 0 to 1.")
        if self.floor and not self.districts:
            raise InputError("A floor needs districts. Add a layer of them, or remove the floor.")

    def _followed(self, chosen: Mapping[int, int]) -> Mapping[int, int]:
        """Follow each road's action to its place in the catalogue, and drop any that has gone."""
        numbers = new_numbers(chosen, self.catalogue.action_names)
        if not numbers:
            return chosen
        return {road: numbers[old] for road, old in chosen.items() if old in numbers}

    def _on_offer(self, chosen: Mapping[int, int]) -> dict[int, int]:
        on_offer = np.isfinite(self.costs).sum(axis=1) if chosen else []
        kept = {
            road: action
            for road, action in chosen.items()
            if on_offer[road] > 1 and 0 <= action < on_offer[road]
        }
        return numbered_for(self.catalogue.action_names, kept)

    @property
    def built(self) -> Built:
        assert self._built
        return self._built

    @property
    def warnings(self) -> list[str]:
        """What was left out of its files, and what may have been misread."""
        return [*self.built.warnings, *warnings_in(progress_notes(self))]

    def notes_of(self, layer: Layer) -> tuple[Note, ...]:
        of_progress = progress_notes(self) if layer.on and layer.role == "progress" else ()
        return *self.built.notes.get(layer.key, ()), *of_progress

    def add(self, *parts: Layer | Damage | Trips) -> "Scenario":
        """Add hazards, reports, people or trips to those that it has.

        Among hazards the worst state wins. A report overrides them on the roads that it names, and
        a later report overrides an earlier one. People add up. Real data switches off the made-up
        or estimated layers that stood in for it.

        Args:
            parts: from `read_damage`, `read_reports`, `read_access_trips` and the like.

        Returns:
            The scenario with their layers too. Each layer counts once, however often it is added.
        """
        return self.with_layers(layers_with(self, parts))

    def with_layers(self, layers: Sequence[Layer]) -> "Scenario":
        """Once work has begun, the budget is an amount, which no further damage raises."""
        is_begun = any(layer.role == "progress" for layer in layers)
        budget = self.whole_budget if is_begun else self.budget
        return replace(self, layers=tuple(layers), budget=budget)

    def with_layer(self, layer: Layer, changed: Layer | None) -> "Scenario":
        """Change or remove one layer.

        Args:
            layer: one of `layers`.
            changed: what takes its place, such as `layer.changed(on=False)`; None to remove it.

        Returns:
            The scenario built again. What was set by hand stays with its roads.
        """
        if not any(own is layer for own in self.layers):
            raise InputError("That layer is no longer in the scenario.")
        layers = (changed if own is layer else own for own in self.layers)
        return replace(self, layers=tuple(filter(None, layers)))

    @property
    def districts(self) -> tuple[District, ...]:
        """Each has a `name` and a `shape`. They come from a layer, or else from the map."""
        return self.built.districts or self.network.basemap.districts

    def districts_at(self, points: Floats) -> Ints:
        """Return the district of each point, as `Network.flat` gives it; −1 if it is in none."""
        areas = [shapely.transform(own.shape, self.network.flat) for own in self.districts]
        return districts_at(areas, points)

    @cached_property
    def candidates(self) -> Ints:
        """The roads that stand for links, sites and flooded facilities."""
        return np.flatnonzero(~np.isnan(prices_of(self.network)))

    @cached_property
    def prices(self) -> Floats:
        """What each candidate costs; `inf` if it is not on offer, and NaN for any other road."""
        prices = prices_of(self.network).copy()
        for road in self.catalogue.overrides.keys() & set(self.candidates.tolist()):
            prices[road] = self.catalogue.overrides[road]
        return prices

    @cached_property
    def _is_new(self) -> Bools:
        return self.network.roads["highway"].isin((LINK, SITE)).to_numpy(np.bool_)

    @cached_property
    def _edits(self) -> Mapping[int, int]:
        return {**self.edits, **dict.fromkeys(np.flatnonzero(self._is_new).tolist(), CLOSED)}

    def action_name(self, road: int, action: int) -> str:
        """Return what an action, from 1, is called on a road. On a candidate all are the same."""
        kind = str(self.network.roads["highway"].iat[road])
        return ACTION_NAMES.get(kind) or self.catalogue.actions[action - 1].name

    def restored_speeds(self) -> Floats:
        """Return (roads, 1 + actions): the share of its normal speed that a repair gives a road."""
        restored = self.catalogue.shares(len(self.network.roads))[1]
        restored[self.candidates, 1:] = 1
        return restored

    @cached_property
    def current_damage(self) -> Damage:
        """The damage with the edits on top, less what the works that are done have mended."""
        return self.progress.mended(self.damage.edited(self._edits))

    @cached_property
    def progress(self) -> WorkLog:
        """What has been done and spent, as `read_progress` tells it."""
        return work_log(self, self._estimates) if self.built.progress else WorkLog()

    @cached_property
    def hazard_damages(self) -> list[Damage]:
        """Each hazard's damage with the edits on top; none in a scenario of repairs."""
        hazards = self.protection.hazards if self.protection else ()
        return [hazard.damage.edited(self._edits) for hazard in hazards]

    @cached_property
    def draw_count(self) -> int:
        """How many draws of an earthquake its repairs are planned for; otherwise 1."""
        if self.protection or not self.damage.is_sample:
            return 1
        edges = len(self.network.edges.tails) + len(self.trips.facilities)
        fitting = min(limits.EDGES // (edges or 1), limits.TRIPS // (len(self.trips) or 1))
        return max(1, min(REPAIR_DRAWS, fitting))

    @cached_property
    def pooled(self) -> "Scenario":
        """The scenario to measure a plan in, which is this one unless it has many draws.

        Then it has every trip once in each draw, with that draw's share of its people. So any
        count of people is a mean over the draws. It is only for reading: never edit or save it.
        """
        if (count := self.draw_count) == 1:
            return self
        pooled, trips, problem = object.__new__(Scenario), self.trips, side_by_side(self.problem)
        vars(pooled).update({each.name: getattr(self, each.name) for each in fields(self)})
        trips = replace(
            trips,
            origins=np.tile(trips.origins, count),
            destinations=np.tile(trips.destinations, count),
            people=np.tile(trips.people / count, count),
            groups=trips.groups * count,
        )
        vars(pooled).update(trips=trips, problem=problem, shown_problem=problem, pooled=pooled)
        vars(pooled).update(intact_seconds=np.tile(self.intact_seconds, count), draw_count=count)
        return pooled

    @cached_property
    def costed_damage(self) -> Damage:
        """What is left of the damage, of its mean, or of the exposure to any hazard."""
        return self.progress.mended(self._priced_damage)

    @cached_property
    def _priced_damage(self) -> Damage:
        if self.protection:
            return exposure_to(self.hazard_damages)
        damage = self.damage.edited(self._edits)
        return on_average(self.network, damage) if self.draw_count > 1 else damage

    @cached_property
    def damaged(self) -> Ints:
        return np.flatnonzero((self.costed_damage.speed_kept < 1) & (self.prices != np.inf))

    @property
    def damaged_roads(self) -> Ints:
        """Like `damaged`, which has all that a plan may choose, but with no candidates."""
        return np.setdiff1d(self.damaged, self.candidates)

    @cached_property
    def costs(self) -> Floats:
        """(roads, 1 + the catalogue's actions), with `inf` for repairs of an intact road."""
        return self.progress.priced(self._estimates)

    @cached_property
    def _estimates(self) -> Floats:
        """The costs before any progress."""
        full = full_repair_costs(self.catalogue, self.network, self._priced_damage)
        costs = full[:, None] * self.catalogue.shares(len(full))[0]
        costs[self.candidates, 1:] = self.prices[self.candidates, None]
        costs[self._priced_damage.speed_kept == 1, 1:] = np.inf
        return costs

    @property
    def cost_of_everything(self) -> float:
        """The cost of the dearest action on every damaged road, before any progress."""
        costs = np.delete(self._estimates, self.candidates, axis=0)
        return float(costs[np.isfinite(costs).all(axis=1)].max(axis=1).sum())

    @property
    def words(self) -> Words:
        return PROTECTING if self.protection else REPAIRING

    @property
    def whole_budget(self) -> float:
        return self.budget_share * self.cost_of_everything if self.budget is None else self.budget

    @property
    def money(self) -> float:
        """What a plan may spend: the budget as an amount, less what has been spent."""
        return max(self.whole_budget - self.progress.spent, self.progress.committed)

    @cached_property
    def intact_seconds(self) -> Floats:
        """Each trip's time if nothing were damaged; `inf` if zones leave it no route."""
        key = "intact", self.network, self.congestion
        return remembered(self.trips, key, lambda: evaluate(self.intact_problem()).trip_times)

    def intact_problem(self) -> Problem:
        """Return the problem with no damage, no repairs and no cut-off penalty."""
        nothing = np.zeros((len(self.network.roads), 1))
        speeds = np.where(self._is_new[self.network.edges.roads, None], 0.0, 1.0)
        return replace(posed(self, nothing, speeds, None), forced={}, announced={})

    @cached_property
    def problem(self) -> Problem:
        """The scenario for a solver, in seconds and money.

        Its first roads, edges and nodes are the network's, in order. Any others stand for zones
        and for the step from a facility to "the nearest". With `protection`, it has an event for
        each hazard, weighted by its yearly chance. After an earthquake it has one for each draw.
        """
        if (count := self.draw_count) > 1:
            others = repair_draws(self.network, self.damage, count)[1:]
            draws = enumerate(
                [self.current_damage, *(own.edited(self._edits) for own in others)], 1
            )
            named = ((f"draw {number}", 1 / count, damage) for number, damage in draws)
            return self.with_events(self.shown_problem, named)
        if not self.protection:
            return self.shown_problem
        speeds = np.ones_like(self.costs)[self.network.edges.roads]
        intact = posed(self, self.costs, speeds, cutoff_seconds(self))
        events = zip(
            self.protection.names, self.protection.chances, self.hazard_damages, strict=True
        )
        return self.with_events(intact, events)

    @cached_property
    def shown_problem(self) -> Problem:
        """The problem without events: with `protection`, as if the hazard on show were certain."""
        return posed(self, self.costs, edge_speeds(self, self.current_damage), cutoff_seconds(self))

    def with_events(self, usual: Problem, events: Iterable[tuple[str, float, Damage]]) -> Problem:
        """Give one of this scenario's problems an event for each name, weight and damage."""
        return replace(usual, events=tuple(self.event_of(usual, *each) for each in events))

    def event_of(self, usual: Problem, name: str, weight: float, damage: Damage) -> Event:
        speeds = edge_speeds(self, damage)
        changed = edge_weights(self, self.costs, speeds)
        if self.congestion:
            # An edge that takes no time has the same weight under any damage, but not capacity.
            edges, held = np.arange(len(changed)), self.congestion.capacities(self.network, speeds)
            return Event(name=name, weight=weight, edges=edges, weights=changed, capacities=held)
        return event_between(usual.weights[: len(changed)], changed, name=name, weight=weight)

    @cached_property
    def basis(self) -> str:
        """Like the fingerprint, but unchanged by works that go as they were planned."""
        return basis_of(self)

    @cached_property
    def fingerprint(self) -> str:
        """Equal for scenarios that pose the same question."""
        asked = f"{self.fingerprint_at_any_budget} {float(self.money)!r}"
        return hashlib.sha256(asked.encode()).hexdigest()[:16]

    @cached_property
    def fingerprint_at_any_budget(self) -> str:
        return digest_of(self)

    def with_budget(self, amount: float) -> "Scenario":
        """Return the scenario whose `money` is `amount`."""
        whole = self.whole_budget if amount == self.money else amount + self.progress.spent
        return replace(self, budget=whole)

    def in_currency(self, currency: str, exchange_rate: float) -> "Scenario":
        """Convert the costs, the budget and the value of time.

        Args:
            currency: the new currency's name or symbol.
            exchange_rate: how many of it make one of the present currency.

        Returns:
            A scenario that has the same best plan.
        """
        protection = self.protection and replace(
            self.protection, valuation=self.protection.valuation.converted(exchange_rate)
        )
        return replace(
            self,
            catalogue=self.catalogue.in_currency(currency, exchange_rate),
            budget=None if self.budget is None else self.budget * exchange_rate,
            protection=protection,
            layers=tuple(
                own.converted(exchange_rate) if isinstance(own, Priced) else own
                for own in self.layers
            ),
        )


def warn(texts: Sequence[str]) -> None:
    """Tell a program's author. The command and the dashboard show these in their own way."""
    modules = (
        frame.f_globals.get("__name__", "")
        for frame, _ in traceback.walk_stack(inspect.currentframe())
    )
    ours = itertools.takewhile(lambda name: name.startswith(("spdm_", "dataclasses")), modules)
    level = 1 + len(list(ours)) if texts else 1
    for text in texts:
        warnings.warn(text, DataWarning, stacklevel=level)
