"""What about my street? The answer is for all the roads of one name, or for one nameless road."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spdm_core.analysis.metrics.impact import (
    edge_shares,
    impact_of,
    in_hazard,
    in_words,
    rounded,
)
from spdm_core.analysis.metrics.place_names import capitalised, destination_noun, road_names
from spdm_core.analysis.programme.programme import Programme, outcome_in
from spdm_core.analysis.studies.budget_stops import OWN, Stops
from spdm_core.arrays import Bools, Floats, Ints, group_sums
from spdm_core.networks.model.network import Network
from spdm_core.runtime.caching import cached_on_first_argument
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.wording import length, money

# Only a plan this near the best shows that the money does more elsewhere.
_WELL_PLANNED = 0.05


class Answer(NamedTuple):
    sentence: str
    details: list[str]


@cached_on_first_argument()
def streets_of(network: Network) -> list[Ints]:
    """Return the roads of each road's street. The first of them stands for the street."""
    roads, names = np.arange(len(network.roads)), network.roads["name"]
    named = names.groupby(names).indices
    return [np.asarray(named[name]) if name else roads[[road]] for road, name in enumerate(names)]


class Streets:
    """The answers for one plan. With `stops`, they also say what a street would cost others."""

    def __init__(self, plan: Programme | Outcome, stops: Stops) -> None:
        self._plan, self._outcome = plan, outcome_in(plan)
        self._scenario = scenario = self._outcome.scenario
        self._budget = scenario.money
        self._metres, self._ends = (
            scenario.network.roads["length_m"].to_numpy(),
            scenario.network.ends,
        )
        plans = [own for _, own in sorted((stops | {OWN: self._outcome}).items())]
        self._richer = plans[plans.index(self._outcome) + 1 :]
        self._spent = [own.result.spent for own in plans]
        self._cut_off = [impact.cut_off(impact.after) for impact in map(impact_of, plans)]

    def answers(self, roads: Sequence[int]) -> dict[int, Answer]:
        """Say how each road's street is damaged, what the plan does, and how its people fare."""
        streets = streets_of(self._scenario.network)
        names = road_names(self._scenario, np.array(roads, np.int64))
        return {r: self._answer(name, streets[r]) for r, name in zip(roads, names, strict=True)}

    def _answer(self, name: str, roads: Ints) -> Answer:
        scenario, words = self._scenario, self._scenario.words
        actions, is_road = self._outcome.result.actions, np.isnan(scenario.prices[roads])
        if not is_road.any():
            return self._offer(name, roads)
        roads = roads[is_road]
        damaged = roads[scenario.costed_damage.speed_kept[roads] < 1]
        works, left = damaged[actions[damaged] > 0], damaged[actions[damaged] == 0]
        residents = " ".join(self._residents(sorted(set(self._ends[roads].ravel().tolist()))))
        if not damaged.size:
            return Answer(f"{name} is not {words.needy}.", [residents])
        whole, harmed, mended = (length(self._metres[own].sum()) for own in (roads, damaged, works))
        damage = (
            f"{'All' if len(damaged) == len(roads) else harmed} of its {whole} is {words.needy}."
        )
        sentence = f"The plan leaves out {name}."
        if works.size:
            when = f", on {self._plan.span(works)}" if isinstance(self._plan, Programme) else ""
            sentence = f"The plan {words.does} {mended} of {name}{when}."
            part = (
                f"{len(works):,} of those {len(damaged):,} stretches" if left.size else "all that"
            )
            cost = scenario.costs[works, actions[works]].sum()
            damage += f" The works cover {part}, for {self._money(cost)}."
        if any(scenario.forced.get(own) for own in works.tolist()):
            damage += " It was forced in."
        reasons = self._why_not(left, "the rest" if works.size else "it") if left.size else ()
        return Answer(sentence, [damage, residents, " ".join(reasons)])

    def _offer(self, name: str, roads: Ints) -> Answer:
        if not (offered := np.intersect1d(roads, self._scenario.damaged)).size:
            is_open = self._scenario.costed_damage.speed_kept[roads].all()
            return Answer(f"{name} is {'open' if is_open else 'under water'}.", [])
        price = f"It costs {self._money(self._scenario.costs[offered, 1].sum())}."
        if not (works := offered[self._outcome.result.actions[offered] > 0]).size:
            return Answer(f"The plan leaves out {name}.", [price])
        when = f", on {self._plan.span(works)}" if isinstance(self._plan, Programme) else ""
        return Answer(f"The plan opens {name}{when}.", [price])

    def _money(self, amount: float) -> str:
        return money(amount, self._scenario.catalogue.currency)

    @cached_property
    def _at_nodes(self) -> Floats:
        """Each node's people; then those cut off, and the others' seconds, before and after."""
        impact = impact_of(self._outcome)
        trips, times = impact.scenario.trips, np.column_stack([impact.before, impact.after])
        each = np.column_stack(
            [np.ones(len(trips)), np.isinf(times), np.nan_to_num(times, posinf=0)]
        )
        return group_sums(
            trips.origins, each * trips.head_counts[:, None], len(self._scenario.network.nodes)
        )

    def _residents(self, junctions: list[int]) -> Iterator[str]:
        """Those at a junction count for each street that meets there."""
        scenario, trips = self._scenario, self._scenario.trips
        count, before, after, *seconds = self._at_nodes[junctions].sum(axis=0)
        if not round(count):
            return
        noun = destination_noun(trips)
        role = "home to" if noun and trips.unit != "trips" else "the starting point of"
        yield f"It is {role} {in_words(trips, count)}."
        if round(before):
            goal = f" from {noun}" if noun else ""
            cut_off = "All" if before == count else f"{rounded(trips, before):,}"
            helped = f"{rounded(trips, before - after):,}" if round(before - after) else "none"
            fate = f"the plan reconnects {helped if round(after) else 'all'} of them"
            verb = "is" if cut_off == "1" else "are"
            yield f"{cut_off} {verb} cut off{goal}{in_hazard(scenario)}, and {fate}."
        else:
            was, now = (scenario.network.time(each / count) for each in seconds)
            change = f"stays at {now}" if was == now else f"goes from {was} to {now}"
            yield f"Their average trip{in_hazard(scenario)} {change}."

    @cached_property
    def _is_used(self) -> Bools:
        """Marks the roads that someone would take if all were repaired."""
        scenario, network = self._scenario, self._scenario.network
        is_used = edge_shares(scenario, scenario.problem.action_counts - 1) > 0
        return np.isin(np.arange(len(network.roads)), network.edges.roads[is_used])

    def _why_not(self, left: Ints, subject: str) -> Iterator[str]:
        scenario, result = self._scenario, self._outcome.result
        if all(scenario.forced.get(road) == 0 for road in left.tolist()):
            yield f"{capitalised(subject)} was barred."
            return
        cost = float(scenario.costs[left, 1:].min(axis=1).sum())
        price = f"To {scenario.words.verb} {subject} would cost at least {self._money(cost)}"
        if cost > self._budget:
            yield f"{price}, which is more than the whole budget."
        elif not self._is_used[left].any():
            yield f"{price}, and nobody's quickest route would use it even with every road open."
        elif result.gap is not None and result.gap <= _WELL_PLANNED:
            yield f"{price}, and that money does more elsewhere."
        else:
            yield f"{price}."
        amounts = [result.spent - cost, result.spent]
        then, now = np.interp(amounts, self._spent, self._cut_off, left=np.nan)
        if then - now >= 1:
            others = in_words(scenario.trips, float(f"{then - now:.2g}")).removeprefix("about ")
            yield f"Taken from the other works, it would leave about {others} cut off elsewhere."
        if richer := next((own for own in self._richer if own.result.actions[left].any()), None):
            yield f"The plan for {self._money(richer.result.budget or 0)} does more here."


class Option(NamedTuple):
    """A way to overrule the plan on a street.

    Attributes:
        label: for a button.
        subject: for the sentence that says what would come of it.
        forced: all that the scenario would then force.
    """

    label: str
    subject: str
    forced: dict[int, int]


def street_options(outcome: Outcome, road: int) -> dict[int, Option]:
    """Return those that the budget allows, by their action. 0 bars it, and −1 frees it."""
    scenario, actions = outcome.scenario, outcome.result.actions
    roads = np.intersect1d(streets_of(scenario.network)[road], scenario.damaged)
    others = {own: action for own, action in scenario.forced.items() if own not in roads}
    costs, options = scenario.costs, {}
    is_offer = road in scenario.candidates
    names = [scenario.action_name(road, 1)] if is_offer else scenario.catalogue.action_names
    for action, name in enumerate(names, 1):
        wanted = np.where(
            costs[roads, action] >= costs[roads, actions[roads]], action, actions[roads]
        )
        forced = others | dict(zip(roads.tolist(), wanted.tolist(), strict=True))
        total = sum(costs[own, chosen] for own, chosen in forced.items())
        if (wanted != actions[roads]).any() and total <= scenario.money:
            price = money(costs[roads, wanted].sum(), scenario.catalogue.currency)
            options[action] = Option(f"{name}, {price}", "Including all of it", forced)
    if actions[roads].any():
        options[0] = Option("Bar it", "Barring it", others | dict.fromkeys(roads.tolist(), 0))
    if len(others) < len(scenario.forced):
        options[-1] = Option("Free it", "Freeing it", others)
    return options
