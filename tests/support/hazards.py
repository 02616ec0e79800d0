"""Tiny problems with events, and calculations for them that share no code with the product."""

import itertools
import math
from dataclasses import replace

import numpy as np

from spdm_core import Event
from tests.support import reference


def with_events(problem, seed):
    """Add two to five events that close, slow, spare and speed up edges under any action."""
    random, events = np.random.default_rng([seed, 7]), []
    for number in range(random.integers(2, 6)):
        edges = random.permutation(len(problem.tails))[: random.integers(0, 7)]
        usual = problem.weights[edges]
        weights = np.where(np.isinf(usual), 9, usual) * random.choice([0.5, 1, 1, 3], usual.shape)
        closed = random.random(usual.shape) < np.where(np.arange(usual.shape[1]), 0.1, 0.6)
        closed[:, 0] &= problem.cutoff_penalty is not None
        weight = random.choice([0, 0.01, 0.3, 1, 2.5])
        changed = np.where(closed, math.inf, weights)
        events.append(Event(name=f"event {number}", weight=weight, edges=edges, weights=changed))
    return replace(problem, events=events + events[:1] * (seed % 3 == 0))


def tiny_problems(floods, awkward):
    named = reference.tiny_problems(floods, awkward).items()
    return {name: with_events(problem, seed) for seed, (name, problem) in enumerate(named)}


def each_alone(problem):
    for event in problem.events:
        weights = problem.weights.tolist()
        for edge, row in zip(event.edges, event.weights.tolist(), strict=True):
            weights[edge] = row
        yield event.weight, replace(problem, weights=weights, events=())


def scores(problem, plans):
    alone = [(weight, each) for weight, each in each_alone(problem) if weight]
    return [sum(w * reference.objective(each, plan) for w, each in alone) for plan in plans]


def objective(problem, actions):
    return scores(problem, [actions])[0]


def affordable_plans(problem):
    every = itertools.product(*map(range, problem.action_counts))
    return [p for p in every if reference.cost(problem, p) <= problem.budget * (1 + 1e-9)]


def optimum(problem):
    return min(scores(problem, affordable_plans(problem)))
