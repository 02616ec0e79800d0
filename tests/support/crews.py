"""Slow, plain calculations on schedules that share no code with the product."""

import functools
import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from spdm_core import Problem
from tests.support import reference

HORIZON = 12.0


def with_days(problem, seed):
    """Give a tiny problem days, a few of them 0, and on two seeds in three depots."""
    random = np.random.default_rng([seed, 9])
    days = random.choice([0, 0.5, 1, 1, 2, 3.25, 5, 14], problem.costs.shape)
    days[:, 0] = 0
    return replace(problem, days=days, depots=random.integers(len(problem.nodes), size=seed % 3))


def washed_out_path(days, demands, *, depots=(0,)):
    """Road i joins node i to i + 1, and is closed. Node i + 1's people need to reach node 0."""
    roads = np.arange(len(days))
    return Problem(
        nodes=np.zeros((len(days) + 1, 2)),
        tails=[*roads, *(roads + 1)],
        heads=[*(roads + 1), *roads],
        edge_roads=[*roads, *roads],
        costs=[[0, 1]] * len(days),
        weights=[[math.inf, 1]] * 2 * len(days),
        origins=roads + 1,
        destinations=0 * roads,
        demands=demands,
        budget=len(days),
        cutoff_penalty=100,
        days=[[0, each] for each in days],
        depots=depots,
    )


def actions_on(problem, jobs, day):
    """Jobs are (road, action, start, end)."""
    actions = [0] * len(problem.costs)
    for road, action, _, end in jobs:
        if end <= day:
            actions[road] = action
    return tuple(actions)


@functools.lru_cache(maxsize=4096)
def roads_in_reach(problem, actions):
    edges = list(
        zip(problem.tails, problem.heads, problem.edge_roads, problem.weights, strict=True)
    )
    if not problem.depots.size:
        return set(range(len(actions)))
    reached, size = set(problem.depots), 0
    while len(reached) > size:
        size = len(reached)
        reached |= {v for u, v, r, w in edges if u in reached and w[actions[r]] < math.inf}
    return {road for u, v, road, _ in edges if u in reached or v in reached}


_daily = functools.lru_cache(maxsize=4096)(reference.objective)


def summed(problem, jobs, horizon):
    days = sorted({0, horizon, *(end for *_, end in jobs if end < horizon)})
    return sum(
        (until - day) * _daily(problem, actions_on(problem, jobs, day))
        for day, until in itertools.pairwise(days)
    )


def assert_true(problem, schedule):
    """Check every rule and every claim of a schedule."""
    jobs = [(job.road, job.action, job.start, job.end) for job in schedule.jobs]
    assert len({job.road for job in schedule.jobs}) == len(jobs)
    free = [0.0] * schedule.crews
    for job in sorted(schedule.jobs, key=lambda job: (job.start, job.end)):
        assert job.action > 0
        assert job.start >= free[job.crew]
        assert job.end == pytest.approx(job.start + problem.days[job.road, job.action])
        assert job.road in roads_in_reach(problem, actions_on(problem, jobs, job.start))
        free[job.crew] = job.end
    cost = reference.cost(problem, actions_on(problem, jobs, math.inf))
    assert schedule.spent == pytest.approx(cost)
    assert cost <= problem.budget * (1 + 1e-9)
    assert schedule.objective == pytest.approx(summed(problem, jobs, schedule.horizon))


def optimum(problem, crews, horizon, plan=None):
    """Try every order of every affordable set of works, each started as early as it can be.

    That finds the best schedule unless a repair does harm. `inf` means that there is none.
    """
    choices = [
        (road, action)
        for road, count in enumerate(problem.action_counts)
        for action in range(1, count)
        if plan is None or plan[road] == action
    ]

    def best_after(jobs, left):
        best = math.inf
        if plan is None or len(jobs) == len(choices):
            best = summed(problem, jobs, horizon)
        latest = jobs[-1][2] if jobs else 0
        days = sorted({latest, *(end for *_, end in jobs if end > latest)})
        days = [day for day in days if sum(end > day for *_, end in jobs) < crews]
        for road, action in choices:
            cost = problem.costs[road, action]
            if cost > left + 1e-9 or any(job[0] == road for job in jobs):
                continue
            for day in days:
                if road in roads_in_reach(problem, actions_on(problem, jobs, day)):
                    job = road, action, day, day + problem.days[road, action]
                    if plan is not None or day < horizon:
                        best = min(best, best_after([*jobs, job], left - cost))
                    break
        return best

    return best_after([], problem.budget)
