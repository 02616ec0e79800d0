"""Random edits, changes of mode, undos and restarts, against a plain record of what was done."""

import random
from dataclasses import dataclass, field, replace

import pytest

import spdm_core
from spdm_core.reading.json_files import parse_json
from spdm_core.scenario.examples import from_link, to_link
from spdm_core.scenario.layers.built_in import MadeUpHazard, RandomTrips
from spdm_core.scenario.layers.map_edits import first_on
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.storage.scenario_file import work_bytes, work_in


@dataclass(frozen=True)
class Mode:
    budget: float | None = None
    edits: dict = field(default_factory=dict)
    seed: int = 1
    # The last plan's actions, and all that it was made for.
    plan: tuple | None = None


@dataclass(frozen=True)
class Record:
    protects: bool = False
    modes: dict = field(default_factory=lambda: {False: Mode()})
    name: str = "4×4 grid"
    trips: int = 12

    @property
    def mode(self):
        return self.modes[self.protects]

    @property
    def question(self):
        return self.mode.budget, self.mode.edits, self.mode.seed, self.trips

    def with_mode(self, **changes):
        return replace(self, modes=self.modes | {self.protects: replace(self.mode, **changes)})


class Session:
    def __init__(self, opened, seed):
        self.opened, self.random = opened, random.Random(seed)
        self.workspace, self.record, self.history, self.kept = opened(), Record(), [], {}

    def did(self, record):
        self.history.append(self.record)
        self.record = record

    def set_budget(self):
        self.workspace.edit(budget=(budget := self.random.uniform(1e5, 9e5)))
        self.did(self.record.with_mode(budget=budget))

    def close_a_road(self):
        edits = self.record.mode.edits
        if (road := self.random.randrange(24)) not in edits:
            self.workspace.edit(edits={**self.workspace.scenario.edits, road: 4})
            self.did(self.record.with_mode(edits=edits | {road: 4}))

    def clear_the_edits(self):
        self.workspace.edit(edits={})
        if self.record.mode.edits:
            self.did(self.record.with_mode(edits={}))

    def change_the_hazard(self):
        seed = self.random.randrange(10**6)

        def reseeded(scenario):
            own = (
                x.changed(seed=seed) if isinstance(x, MadeUpHazard) else x for x in scenario.layers
            )
            return replace(scenario, layers=tuple(own))

        self.workspace.change(reseeded)
        self.did(self.record.with_mode(seed=seed))

    def change_the_trips(self):
        count, layer = self.record.trips + 1, first_on(self.workspace.scenario, RandomTrips)
        self.workspace.change(lambda s: s.with_layer(layer, layer.changed(count=count)))
        self.did(replace(self.record, trips=count))

    def rename(self):
        self.workspace.edit(name=(name := f"Town {self.random.random()}"))
        self.did(replace(self.record, name=name))

    def switch_mode(self):
        self.workspace.switch_mode()
        record = self.record
        first = {not record.protects: Mode(record.mode.budget, seed=record.mode.seed)}
        self.did(replace(record, protects=not record.protects, modes=first | record.modes))

    def run(self):
        scenario = self.workspace.scenario
        result = spdm_core.solve(scenario.problem, method="greedy")
        self.workspace.note(outcome=Outcome(scenario, result))
        self.record = self.record.with_mode(plan=(result.actions.tolist(), self.record.question))

    def keep(self):
        if (outcome := self.workspace.outcome) and len(self.kept) < 3:
            self.workspace.keep(name := f"Plan {len(self.kept)}", outcome)
            self.kept[name] = outcome.result.objective

    def undo(self):
        assert self.workspace.can_undo == bool(self.history)
        self.workspace.undo()
        if self.history:
            left, self.record = self.record, self.history.pop()
            # A plan that was made since, for the very scenario that comes back, is not thrown away.
            if left.protects == self.record.protects and not self.is_planned():
                plan = left.mode.plan
                if plan and plan[1] == self.record.question:
                    self.record = self.record.with_mode(plan=plan)

    def restart(self):
        self.workspace, self.history = self.opened(), []
        self.workspace.note()

    def save_and_open_elsewhere(self):
        work, remarks = work_in(parse_json(work_bytes(self.workspace.work)))
        assert remarks == []
        self.workspace.open(work)
        self.restart()

    def is_planned(self):
        return bool(self.record.mode.plan) and self.record.mode.plan[1] == self.record.question

    def check(self):
        scenario, outcome, record = self.workspace.scenario, self.workspace.outcome, self.record
        assert (bool(scenario.protection), scenario.name) == (record.protects, record.name)
        seed, trips = first_on(scenario, MadeUpHazard).seed, len(scenario.trips)
        assert (scenario.budget, scenario.edits, seed, trips) == record.question
        kept = self.workspace.work.kept
        assert {name: plan.result.objective for name, plan in kept.items()} == self.kept
        if self.is_planned():
            assert outcome.result.actions.tolist() == record.mode.plan[0]
        if outcome:
            truth = spdm_core.evaluate(scenario.problem, outcome.result.actions).objective
            assert outcome.result.objective == pytest.approx(truth)
            assert (outcome.result.budget, outcome.scenario.name) == (scenario.money, record.name)
        assert from_link(to_link(scenario)).fingerprint == scenario.fingerprint


STEPS = (
    *("set_budget", "close_a_road", "clear_the_edits", "change_the_hazard", "change_the_trips"),
    *("rename", "keep", "restart", "save_and_open_elsewhere"),
    *("switch_mode", "run", "undo") * 3,
)


@pytest.mark.parametrize("seed", range(6))
def test_nothing_is_lost_and_no_stale_plan_is_shown(opened, seed):
    session = Session(opened, seed)
    for _ in range(60):
        getattr(session, session.random.choice(STEPS))()
        session.check()
