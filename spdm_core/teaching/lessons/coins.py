"""The textbook example of EM: rounds of tosses, each with one of two biased coins."""

import numpy as np
from scipy.stats import binom

from spdm_core.arrays import Floats
from spdm_core.teaching.page.lesson import Demo, Lesson, LessonSettings, Step, slider
from spdm_core.teaching.page.plots import Axis, Dot, axis_around, plot
from spdm_core.teaching.page.typeset import prose, side_by_side, stacked, table, tiles, working

TOSSES = 10
HEADS = np.array([8, 3, 9, 2, 7, 4])


def joint(biases: Floats) -> Floats:
    """Return (rounds, 2): the chance of picking each coin and then tossing the round's heads."""
    return np.asarray(0.5 * binom.pmf(HEADS[:, None], TOSSES, biases))


def log_likelihood(biases: Floats) -> float:
    return float(np.log(joint(biases).sum(axis=1)).sum())


def e_step(biases: Floats) -> Floats:
    """Return (rounds, 2): the chance that each coin was the one tossed, given the heads."""
    chances = joint(biases)
    return np.asarray(chances / chances.sum(axis=1, keepdims=True))


def m_step(posterior: Floats) -> Floats:
    """Return each coin's share of heads, counting each round by the chance that it was its own."""
    return np.asarray(HEADS @ posterior / (TOSSES * posterior.sum(axis=0)))


_ITERATIONS = 6


class Guesses(LessonSettings):
    a: float = slider(0.55, "First guess for coin A", 0.05, 0.95, 0.05)
    b: float = slider(0.5, "First guess for coin B", 0.05, 0.95, 0.05)


def history(settings: Guesses) -> list[Floats]:
    """Return both coins' biases at the start, and after each iteration."""
    biases = [np.array([settings.a, settings.b])]
    for _ in range(_ITERATIONS):
        biases.append(m_step(e_step(biases[-1])))
    return biases


def _coins(settings: Guesses) -> Demo:
    """EM on two coins."""
    biases = history(settings)
    heights = [log_likelihood(pair) for pair in biases]

    def picture(done: int, posterior: Floats | None, explanation: str) -> str:
        chances = ["?"] * len(HEADS) if posterior is None else [f"{q:.2f}" for q in posterior[:, 0]]
        rounds = table(["Heads", *map(str, HEADS)], [["$q$", *chances]])
        guesses = tiles({"$p_A$": f"{biases[done][0]:.3f}", "$p_B$": f"{biases[done][1]:.3f}"})
        climb = plot(
            Axis("Iterations", 0, _ITERATIONS),
            axis_around("Log-likelihood", heights),
            {"Log-likelihood": (range(done + 1), heights[: done + 1])},
            [Dot(done, heights[done])],
        )
        return stacked(side_by_side(stacked(guesses, rounds), climb), explanation)

    start = prose("Two guesses to start from. Which coin made which round is hidden.")
    steps = [Step("the start", picture(0, None, start), "Do the E-step")]
    for done, old in enumerate(biases[:-1]):
        posterior = e_step(old)
        after_e = picture(done, posterior, _e_step_working(old))
        after_m = picture(done + 1, posterior, _m_step_working(posterior))
        steps.append(Step(f"E-step {done + 1}", after_e, "Do the M-step"))
        steps.append(Step(f"M-step {done + 1}", after_m, "Do the E-step"))
    return Demo(title="Shown", steps=steps, right=[1 if np.isclose(*biases[-1]) else 0])


def _e_step_working(biases: Floats) -> str:
    a, b = joint(biases)[0]
    return stacked(
        prose("**E-step.** Bayes' rule for each round. For the first:"),
        working(
            r"q=\frac{P(A,\ 8\text{ heads})}{P(A,\ 8\text{ heads})+P(B,\ 8\text{ heads})}",
            rf"=\frac{{{a:.4f}}}{{{a:.4f}+{b:.4f}}}={a / (a + b):.2f}",
        ),
    )


def _m_step_working(posterior: Floats) -> str:
    heads, tosses = HEADS @ posterior[:, 0], TOSSES * posterior[:, 0].sum()
    return stacked(
        prose(r"**M-step.** Coin A takes the share $q$ of each round. $\sum$ adds the rounds up."),
        working(
            r"p_A=\frac{\sum q\times\text{heads}}{\sum q\times 10}",
            rf"=\frac{{{heads:.2f}}}{{{tosses:.2f}}}={heads / tosses:.3f}",
        ),
    )


COINS = Lesson("coins", Guesses, _coins)
