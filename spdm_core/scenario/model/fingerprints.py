"""Telling whether two scenarios ask the same question."""

import hashlib
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from spdm_core.problem.problem import given_delays
from spdm_core.scenario.model.work_log import DROPPED

if TYPE_CHECKING:
    from spdm_core.scenario.model.scenario import Scenario


def basis_of(scenario: "Scenario") -> str:
    """Like the fingerprint, but unchanged by works that go as they were planned."""
    log = scenario.progress
    bare = replace(scenario, _built=replace(scenario.built, progress=())) if log.works else scenario
    setbacks = sorted(work.road for work in log.works if work.status == DROPPED or work.is_undone)
    told = repr((bare.fingerprint, round(log.overrun), setbacks))
    # A spreadsheet would take 12e3 for a number.
    return "p" + hashlib.sha256(told.encode()).hexdigest()[:10]


def has_no_news(scenario: "Scenario") -> bool:
    bases = {work.basis for work in scenario.progress.works if not work.has_news}
    return bool(bases) and bases == {scenario.basis}


def digest_of(scenario: "Scenario") -> str:
    problem = scenario.problem
    forced = sorted((int(r), int(a)) for r, a in problem.forced.items())
    digest = hashlib.sha256(repr((float(problem.cutoff_penalty or 0), forced)).encode())
    for name in ("tails", "heads", "costs", "weights", "origins", "destinations", "demands"):
        digest.update(getattr(problem, name).tobytes())
    digest.update(np.sort(problem.depots).tobytes())
    if problem.floor:
        digest.update(b"".join(np.array(own).tobytes() for own in vars(problem.floor).values()))
    digest.update(np.array(sorted(problem.announced.items())).tobytes())
    if problem.capacities is not None:
        digest.update(b"".join(values.tobytes() for values in given_delays(problem)))
    for event in problem.events:
        digest.update(repr(event.weight).encode() + event.edges.tobytes())
        digest.update(event.weights.tobytes())
    return digest.hexdigest()[:16]
