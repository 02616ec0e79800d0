"""Inside one M-step, a node's turn at a time: the paper's Algorithm 1 and Proposition 1."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from spdm_core.arrays import Floats
from spdm_core.solver.em.messages import edge_dual, neighbours, node_dual
from spdm_core.solver.em.path import PathEM
from spdm_core.teaching.lessons.paths import GraphSettings, em_at, graph_lesson
from spdm_core.teaching.page.lesson import ChoiceControl, Demo, Step
from spdm_core.teaching.page.plots import Axis, Dot, plot
from spdm_core.teaching.page.typeset import prose, side_by_side, stacked, working
from spdm_core.teaching.sandbox.drawing import graph_diagram
from spdm_core.teaching.sandbox.presets import FIVE_NODES
from spdm_core.teaching.sandbox.sketch import Sketch


class Message(NamedTuple):
    """What a neighbour tells a node: the price at which their edge's flow would be infinite.

    Attributes:
        weight: the edge's ŵ·x.
        is_inflow: whether the edge leads from the sender to the node.
    """

    sender: int
    pole: float
    weight: float
    is_inflow: bool


@dataclass(frozen=True, eq=False)
class Turn:
    """One node's update: what it heard, and the price that it chose.

    Attributes:
        supply: the paper's k.
        prices: every node's λ afterwards.
        x: each edge's flow at those prices.
    """

    messages: list[Message]
    supply: float
    prices: Floats
    x: Floats

    @property
    def poles(self) -> tuple[float, float]:
        """The paper's (24); a side with no edge is infinite."""
        below = (each.pole for each in self.messages if each.is_inflow)
        above = (each.pole for each in self.messages if not each.is_inflow)
        return max(below, default=-np.inf), min(above, default=np.inf)

    def f(self, prices: Floats) -> Floats:
        """Return the paper's (21): flow in less flow out, if the node took each of these prices."""
        flows = (each.weight / (prices - each.pole) for each in self.messages)
        return sum(flows, np.full(len(prices), self.supply))


@dataclass(frozen=True, eq=False)
class Sweep:
    """The edges' update, with the x and the worst imbalance that it leaves; then each node's."""

    edge_prices: Floats
    x: Floats
    imbalance: float
    turns: list[Turn]


def first_m_step(em: PathEM, sweeps: int) -> list[Sweep]:
    """Run lines 3 to 13 of Algorithm 1 from `em`'s x. Edges whose flow is forced take no part."""
    tails, heads, size = em.problem.tails, em.problem.heads, len(em.problem.nodes)
    route, free = np.bincount(em.route(), minlength=len(tails)) * 1.0, em.routes.free[0]
    (used, unused), around, prices = em.e_step(), neighbours(size, tails, heads), np.zeros(size)
    weights = used * free

    def net_inflow(x: Floats) -> Floats:
        return np.asarray(np.bincount(heads, x, size) - np.bincount(tails, x, size), np.float64)

    def flows(edge_prices: Floats) -> Floats:
        divisors = edge_prices + prices[heads] - prices[tails]
        return np.asarray(np.divide(weights, divisors, out=route.copy(), where=free))

    def messages(node: int, edge_prices: Floats) -> list[Message]:
        return [
            Message(tails[e], prices[tails[e]] - edge_prices[e], weights[e], is_inflow=True)
            for e in np.flatnonzero(free & (heads == node))
        ] + [
            Message(heads[e], prices[heads[e]] + edge_prices[e], weights[e], is_inflow=False)
            for e in np.flatnonzero(free & (tails == node))
        ]

    supply, done = -net_inflow(route * free), []
    for _ in range(sweeps):
        rises = zip(weights, unused, prices[heads] - prices[tails], strict=True)
        edge_prices = np.array([edge_dual(*each) for each in rises])
        x, turns = flows(edge_prices), []
        for node in range(size):
            heard = messages(node, edge_prices)
            prices[node] = node_dual(
                node, supply[node], weights, edge_prices, prices, around, 1e-10
            )
            turns.append(Turn(heard, supply[node], prices.copy(), flows(edge_prices)))
        done.append(Sweep(edge_prices, x, float(abs(net_inflow(x - route)).max()), turns))
    return done


_NODES = FIVE_NODES.names
_LATER_SWEEPS = (2, 3, 5, 10, 20)
_BALANCED = 5e-5


class Followed(GraphSettings):
    node: Literal["S", "A", "B", "C", "T"] = "B"


def _messages(settings: Followed, graph: Sketch) -> Demo:
    """Show every turn of the first sweep, and the chosen node's in some later ones."""
    sweeps = first_m_step(em_at(graph), _LATER_SWEEPS[-1])
    steps = [Step("1, the edges", _edges_turn(graph, sweeps[0]))]
    turns = [(1, name) for name in _NODES] + [(count, settings.node) for count in _LATER_SWEEPS]
    for count, name in turns:
        steps.append(Step(f"{count}, node {name}", _nodes_turn(graph, sweeps[count - 1], name)))
    before, after = sweeps[0].imbalance, sweeps[1].imbalance
    return Demo(
        title="Sweep",
        steps=steps,
        right=[0 if after < _BALANCED else 1 if after < before else 2],
        answered_at=len(_NODES) + 1,
        choices=[
            ChoiceControl("node", "Later sweeps show node", {n: n for n in _NODES}, settings.node)
        ],
    )


def _signed(value: float) -> str:
    return f"{round(value, 2) + 0:.2f}".replace("-", "−")


def _imbalance(sweep: Sweep) -> str:
    return f"The worst imbalance, before this sweep's nodes move, is **{sweep.imbalance:.4f}**."


def _edges_turn(graph: Sketch, sweep: Sweep) -> str:
    diagram = graph_diagram(graph, sweep.x, node_notes=dict.fromkeys(_NODES, "λ 0.00"))
    words = prose(
        "Every node's price starts at 0. Each edge sets its own price so that its two chances "
        "sum to 1, and its flow follows.",
        _imbalance(sweep),
    )
    formula = ""
    # An edge whose flow is forced has no price to show.
    if heard := [each for each in sweep.turns[0].messages if not each.is_inflow]:
        end, weight, price = _NODES[heard[0].sender], heard[0].weight, heard[0].pole
        formula = working(
            rf"x^\star_{{S{end}}}=\frac{{\hat w_{{S{end}}}\,x_{{S{end}}}}}"
            rf"{{\lambda_{end}+\lambda_{{S{end}}}-\lambda_S}}",
            rf"=\frac{{{weight:.3f}}}{{0+{price:.3f}-0}}={weight / price:.2f}",
        )
    return stacked(side_by_side(diagram, words, 1.3), formula)


def _nodes_turn(graph: Sketch, sweep: Sweep, name: str) -> str:
    node = _NODES.index(name)
    turn = sweep.turns[node]
    diagram = graph_diagram(
        graph,
        turn.x,
        picked=f"n{node}",
        node_notes={n: f"λ {_signed(price)}" for n, price in zip(_NODES, turn.prices, strict=True)},
        messages={_NODES[each.sender]: _signed(each.pole) for each in turn.messages},
    )
    if not turn.messages:
        words = prose(f"The graph's shape fixes the flow through {name}, so it needs no price.")
        return stacked(side_by_side(diagram, words, 1.3), prose(_imbalance(sweep)))
    root = turn.prices[node]
    formula = working(rf"f(\lambda)={turn.supply + 0:g}", *map(_term, turn.messages))
    words = prose(f"It is 0 at $\\lambda_{name}={root:.2f}$. {_imbalance(sweep)}")
    return stacked(side_by_side(diagram, _root_plot(turn, root, name), 1.3), formula, words)


def _term(message: Message) -> str:
    if message.is_inflow:
        return rf"{{}}+\frac{{{message.weight:.2f}}}{{\lambda-({message.pole:.2f})}}"
    return rf"{{}}-\frac{{{message.weight:.2f}}}{{{message.pole:.2f}-\lambda}}"


def _root_plot(turn: Turn, root: float, name: str) -> str:
    low, high = max(turn.poles[0], root - 2), min(turn.poles[1], root + 2)
    prices, margin = np.linspace(low, high, 122)[1:-1], 0.08 * (high - low)
    return plot(
        Axis(f"Price λ at {name}", low - margin, high + margin),
        Axis("f: flow in less flow out", -4, 4),
        {"f": (prices, turn.f(prices))},
        [Dot(root, 0, "Balanced")],
        [(pole, "Pole") for pole in turn.poles if low <= pole <= high],
    )


MESSAGES = graph_lesson("messages", Followed, _messages)
