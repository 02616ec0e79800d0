"""The repair half of the paper's M-step: (34) under the budget (27).

    y_a = δ_a / (ν + μ·c_a − ρ·ln y_a,old)

ν normalises each road, and μ ≥ 0 is the price of budget. The ρ term is one round of the
concave-convex procedure on the entropy; ρ = 0 is plain EM.
"""

import math

import numpy as np

from spdm_core.arrays import Floats, Ints
from spdm_core.runtime.compiled import kernel

# An action that has died out stays able to come back, and its logarithm finite.
Y_FLOOR = 1e-12
_TOLERANCE = 1e-10


@kernel
def repair_step(
    delta: Floats,
    barrier: Floats,
    costs: Floats,
    counts: Ints,
    budget: float,
    price: float,
    y: Floats,
) -> float:
    """Write the new y, and return μ. `barrier` is −ρ·ln y_old and `price` a guess at μ."""
    low, high, tried_free = 0.0, math.inf, False
    offsets = np.empty(y.shape[1])
    for _ in range(200):
        spend = slope = 0.0
        for road in range(len(y)):
            count, least = counts[road], math.inf
            for action in range(count):
                offsets[action] = price * costs[road, action] + barrier[road, action]
                least = min(least, offsets[action])
            # ν is measured from the nearest pole, so that a huge price cannot swamp it.
            lowest = guess = 0.0
            for action in range(count):
                offsets[action] -= least
                lowest = max(lowest, delta[road, action] - offsets[action])
                guess += delta[road, action] - y[road, action] * offsets[action]
            nu = max(lowest, guess)
            for _ in range(60):
                total = curvature = first = second = 0.0
                for action in range(count):
                    inverse = 1 / (nu + offsets[action])
                    chance = delta[road, action] * inverse
                    y[road, action] = chance
                    total += chance
                    curvature += chance * inverse
                    first += chance * inverse * costs[road, action]
                    second += chance * inverse * costs[road, action] ** 2
                if abs(total - 1) <= _TOLERANCE:
                    break
                # Newton on 1/total, which is nearly straight.
                nu = max(lowest, nu + total * (total - 1) / curvature)
            for action in range(count):
                y[road, action] /= total
                spend += y[road, action] * costs[road, action]
            slope += second - first * first / curvature
        excess = spend - budget
        if excess <= 0 and (price == 0 or excess >= -10 * _TOLERANCE * budget):
            break
        tried_free |= price == 0
        low, high = (price, high) if excess > 0 else (low, price)
        # Aim just under the budget, so that Newton's one-sided approach ends inside it.
        step = price + (excess + 5 * _TOLERANCE * budget) / slope
        if low < step < high:
            price = step
        elif high == math.inf:
            price = 2 * price + 1
        else:
            price = (low + high) / 2 if low > 0 or tried_free else 0.0
    return price
