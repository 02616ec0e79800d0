"""How one plan of a town differs from another. Roads are matched by where they lie."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spdm_core import wording
from spdm_core.analysis.metrics.appraisal import change_of_losses
from spdm_core.analysis.metrics.impact import impact_of, in_words
from spdm_core.analysis.metrics.place_names import home_areas
from spdm_core.analysis.programme.projects import Project, projects_in
from spdm_core.arrays import Ints
from spdm_core.errors import InputError
from spdm_core.reading.text import folded
from spdm_core.scenario.model import work_log
from spdm_core.scenario.model.making.overlap import GONE, is_same_town, same_roads
from spdm_core.scenario.model.outcome import Outcome

ADDED, DROPPED, CHANGED, SAME, DONE = "added", "dropped", "changed", "same", "done"
NEW = "It is newly on offer"
_NO_EFFECT = "changes neither the number cut off nor the average trip"
# A price must move by this factor to explain a change.
_NOTABLE_PRICE = 1.1


class ChangedWork(NamedTuple):
    """A project of the later plan, or one of the earlier plan that was dropped."""

    kind: str
    project: Project
    reason: str


@dataclass(frozen=True, eq=False)
class Changes:
    """What a later plan does that an earlier one did not. `what_changed` makes it.

    Attributes:
        before, after: each has a `scenario` and a `result`.
        summary: one sentence, such as "US$300k more reconnects 2,100 more people".
        roads: the later scenario's roads that are "added", "dropped", "changed" to another
            action, the "same", or "done" since.
        works: each has a `kind` of those, a `reason`, and a `project` with its `street`, `action`,
            `roads` and `cost`. A dropped project has the earlier scenario's roads.
        areas: for each district, how many are cut off `before` and `after`.
        more_money: how much more the later plan costs, with what has been spent.
    """

    before: Outcome
    after: Outcome

    def __post_init__(self) -> None:
        one, other = self.before.scenario.network, self.after.scenario.network
        if one is not other and not is_same_town(one, other):
            raise InputError("These plans are for different towns. Choose two of one town.")

    @cached_property
    def roads(self) -> dict[str, Ints]:
        then, now = _action_names(self.before)[self._earlier], _action_names(self.after)[:-1]
        done = [road for road, action in self._finished if folded(then[road]) == action]
        then[done] = ""
        return {
            ADDED: np.flatnonzero((then == "") & (now != "")),
            DROPPED: np.flatnonzero((then != "") & (now == "")),
            CHANGED: np.flatnonzero((then != "") & (now != "") & (then != now)),
            SAME: np.flatnonzero((then != "") & (then == now)),
            DONE: np.unique(np.array([road for road, _ in self._finished], np.int64)),
        }

    @cached_property
    def works(self) -> list[ChangedWork]:
        """Each project that differs, with the likely reason. The dearest come first."""
        is_gone = (_action_names(self.before)[:-1] != "") & (
            np.isin(self._later, [GONE, *self.roads[DROPPED]])
        )
        kinds = (
            (ADDED, self.after, self.roads[ADDED]),
            (CHANGED, self.after, self.roads[CHANGED]),
            (DROPPED, self.before, np.flatnonzero(is_gone)),
        )
        works = []
        for kind, plan, roads in kinds:
            reasons = np.array([self._reason(kind, road) for road in roads.tolist()], np.str_)
            for reason in np.unique(reasons).tolist():
                own = projects_in(plan.scenario, plan.result.actions, roads[reasons == reason])
                works += [ChangedWork(kind, project, reason) for project in own]
        return sorted(works, key=lambda work: -work.project.cost)

    @cached_property
    def areas(self) -> pd.DataFrame:
        """How many each plan leaves cut off in each area, with the greatest gain first."""
        counts = {"before": _cut_off(self.before), "after": _cut_off(self.after)}
        table = pd.DataFrame(counts).fillna(0)
        table["reconnected"] = table["before"] - table["after"]
        return table.sort_values("reconnected", ascending=False, kind="stable")

    @property
    def more_money(self) -> float:
        return _total(self.after) - _total(self.before) * self._exchange_rate

    @property
    def tally(self) -> str:
        """Say how many roads are of each kind, and how the money stands."""
        words = {
            DONE: "done",
            SAME: "unchanged",
            ADDED: "added",
            CHANGED: "given another action",
            DROPPED: "dropped",
        }
        parts = [
            f"{len(self.roads[k]):,} {word}" for k, word in words.items() if self.roads[k].size
        ]
        roads = f"Roads: {wording.listed(parts)}." if parts else ""
        return f"{roads} {work_log.spending(self.after.scenario)}".strip()

    @property
    def summary(self) -> str:
        """One sentence, such as "US$300k more reconnects 2,100 more people, mostly in Sarandi"."""
        effect, more = self._effects, self.more_money
        is_same = not any(self.roads[kind].size for kind in (ADDED, DROPPED, CHANGED))
        is_same_money = abs(more) <= 0.01 * _total(self.after)
        if is_same and is_same_money and not effect:
            return "The plan has the same works as before."
        if is_same_money:
            return f"For the same money, the plan now {self.effect}."
        amount = wording.money(abs(more), self.after.scenario.catalogue.currency)
        amount += " more" if more > 0 else " less"
        # Where the question itself has changed, the money is not the cause.
        questions = {own.scenario.fingerprint_at_any_budget for own in (self.before, self.after)}
        return (
            f"For {amount}, the plan now {self.effect}."
            if len(questions) > 1
            else f"{amount} {self.effect}."
        )

    @property
    def effect(self) -> str:
        """The summary without its subject, such as "reconnects 2,100 more people"."""
        return self._effects[0] if self._effects else _NO_EFFECT

    @cached_property
    def _effects(self) -> list[str]:
        """All that changes for people, the weightiest first."""
        then, now, trips = impact_of(self.before), impact_of(self.after), self.after.scenario.trips
        if then.appraisal and now.appraisal:
            return [change_of_losses(then.appraisal, now.appraisal)]
        effects = [self._change_of_count()] if round(self.areas["reconnected"].sum()) else []
        if round(more := now.given_up[1] - then.given_up[1]):
            count = in_words(trips, abs(more))
            effects.append(
                f"makes {count} give up" if more > 0 else f"spares {count} from giving up"
            )
        # Like is compared with like, as far as the trips are the same.
        shared = np.isfinite(then.after + now.after) if now.has_trips_of(then) else np.True_
        times = [each.mean(each.after, np.isfinite(each.after) & shared) for each in (then, now)]
        old, new = (now.scenario.network.time(seconds, 2) for seconds in times)
        if old != new:
            whose = "" if shared.all() else " of those with a route in both plans"
            verb = "cuts" if times[1] < times[0] else "raises"
            effects.append(f"{verb} the average trip{whose} from {old} to {new}")
        return effects

    def _change_of_count(self) -> str:
        scenario, gain = self.after.scenario, (gains := self.areas["reconnected"]).sum()
        number, _, unit = in_words(scenario.trips, abs(gain)).removeprefix("about ").partition(" ")
        shares = (gains * np.sign(gain)).clip(lower=0)
        most = shares.nlargest(1 if shares.max() > shares.sum() / 2 else 2)
        names = (n[0].lower() + n[1:] if n.startswith(("The ", "Mid-")) else n for n in most.index)
        is_placed = most.sum() > shares.sum() / 2 and not scenario.network.schematic
        count, where = (
            f"{number} more {unit}",
            f", mostly in {' and '.join(names)}" * bool(is_placed),
        )
        return f"reconnects {count}{where}" if gain > 0 else f"leaves {count} cut off{where}"

    def _reason(self, kind: str, road: int) -> str:
        """Name the first thing that differs at the road itself, or else in the whole scenario."""
        then, now = self.before.scenario, self.after.scenario
        old, new = (road, self._later[road]) if kind == DROPPED else (self._earlier[road], road)
        if GONE in (old, new):
            return NEW if old == GONE else "It is no longer on the map"
        told = [work for work in now.progress.works if work.road == new and work.has_news]
        if told and kind == DROPPED and told[-1].status == work_log.DROPPED:
            return "It was dropped in the field"
        if told and kind == ADDED and told[-1].status == work_log.DONE:
            return "It is damaged again" if told[-1].is_undone else "It improves on a finished work"
        if told and told[-1].status == work_log.UNDER_WAY:
            return "It is under way"
        if new in now.forced:
            return "It was forced in" if now.forced[new] else "It was barred"
        if old in then.forced:
            return "It is no longer forced in" if then.forced[old] else "It is no longer barred"
        was, is_now = then.costed_damage.speed_kept[old], now.costed_damage.speed_kept[new]
        if is_now < was:
            return "It is newly damaged" if was == 1 else "Its damage is worse"
        if is_now > was:
            return "It is no longer damaged" if is_now == 1 else "Its damage is less"
        price = _unit_price(self.after, new)
        earlier_price = _unit_price(self.before, old) * self._exchange_rate
        if kind != ADDED and price > earlier_price * _NOTABLE_PRICE:
            return "It costs more now"
        if kind != DROPPED and earlier_price > price * _NOTABLE_PRICE:
            return "It costs less now"
        if (now.floor or 0) > (then.floor or 0):
            return "The floor needs the money" if kind == DROPPED else "The floor favours it"
        rate, notable = self._exchange_rate, 0.01 * now.whole_budget
        budget = now.whole_budget - then.whole_budget * rate
        savings = then.progress.overrun * rate - now.progress.overrun
        for more, if_more, if_less in (
            (budget, "There is more money", "There is less money"),
            (savings, "Other works cost less", "Other works cost more"),
        ):
            if abs(more) > notable and kind != (DROPPED if more > 0 else ADDED):
                return if_more if more > 0 else if_less
        return "The money does more elsewhere" if kind == DROPPED else "It is better value now"

    @property
    def _exchange_rate(self) -> float:
        return self.after.scenario.catalogue.per_usd / self.before.scenario.catalogue.per_usd

    @cached_property
    def _finished(self) -> list[tuple[int, str]]:
        """The later scenario's road, and the action, of each work that has been done since."""
        then, now = (
            Counter(
                work.key for work in plan.scenario.progress.works if work.status == work_log.DONE
            )
            for plan in (self.before, self.after)
        )
        return [
            (road, action)
            for (road, action), count in now.items()
            if isinstance(road, int) and count > then[int(self._earlier[road]), action]
        ]

    @cached_property
    def _earlier(self) -> Ints:
        return _counterparts(self.after, self.before)

    @cached_property
    def _later(self) -> Ints:
        return _counterparts(self.before, self.after)


def change_of_plan(outcome: Outcome, other: Outcome, subject: str = "That") -> str:
    """Say all that another plan would change for people."""
    return f"{subject} {', and '.join(Changes(outcome, other)._effects) or _NO_EFFECT}."


def _counterparts(plan: Outcome, other: Outcome) -> Ints:
    """Return the other's road in the place of each of a plan's: one with works if any, or GONE."""
    network = plan.scenario.network
    if network is other.scenario.network:
        return np.arange(len(network.roads))
    theirs, own = same_roads(other.scenario.network, network)
    order = np.argsort(other.result.actions[theirs], kind="stable")
    roads = np.full(len(network.roads), GONE)
    roads[own[order]] = theirs[order]
    return roads


def _action_names(plan: Outcome) -> NDArray[np.str_]:
    """Return each road's action, and a last "" for GONE."""
    actions = plan.result.actions[: len(plan.scenario.network.roads)]
    usual = np.array(["", *plan.scenario.catalogue.action_names], object)
    names = np.append(usual[actions], "")
    for road in np.intersect1d(np.flatnonzero(actions), plan.scenario.candidates).tolist():
        names[road] = plan.scenario.action_name(road, actions[road])
    return names.astype(str)


def _total(plan: Outcome) -> float:
    return plan.result.spent + plan.scenario.progress.spent


def _unit_price(plan: Outcome, road: int) -> float:
    costs, metres = plan.scenario.costs[road], plan.scenario.network.roads["length_m"].iat[road]
    return float(costs[np.isfinite(costs)].max() / (metres or 1))


def _cut_off(plan: Outcome) -> "pd.Series[float]":
    scenario = plan.scenario.pooled
    stranded = scenario.trips.head_counts * np.isinf(impact_of(plan).after)
    return pd.Series(stranded).groupby(home_areas(scenario)).sum()
