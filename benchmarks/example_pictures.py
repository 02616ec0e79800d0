"""Draws the first screen's pictures from its examples: python -m benchmarks.example_pictures."""

import io

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from PIL import Image

from spdm_core.arrays import Floats
from spdm_core.networks.model.basemap import Shapes
from spdm_core.networks.model.network import Lines, Network
from spdm_core.problem.evaluation import evaluate
from spdm_core.publishing.resources.assets import ASSETS
from spdm_core.publishing.resources.colours import LIGHT
from spdm_core.scenario.examples import EXAMPLES, from_link
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.solver.solving import solve

# The middle of each view, in flat metres, and its width.
VIEWS = {
    "porto-alegre": (-700, 700, 7000),
    "helsinki": (0, 380, 1080),
    "grid": (0, 0, 4300),
    "paper": (700, 0, 6000),
    "path": (0, 0, 4700),
}


def flat_parts(shapes: Shapes | Lines, network: Network) -> list[Floats]:
    return np.split(network.flat(shapes.points), shapes.starts[1:-1])


def draw(axes: Axes, scenario: Scenario) -> None:
    network, overlay = scenario.network, scenario.damage.overlay
    for layer, colour in (("green", "#cfe2bd"), ("water", "#8fc1dc"), ("buildings", "#d6cfc2")):
        if (shapes := getattr(network.basemap, layer)).size:
            rings = Path.make_compound_path(*map(Path, flat_parts(shapes, network)))
            axes.add_patch(PathPatch(rings, facecolor=colour, linewidth=0))
    if overlay.image:
        corners = network.flat(np.reshape(overlay.bounds, (2, 2)))
        flood = Image.open(io.BytesIO(overlay.image)).convert("RGBA")
        axes.imshow(flood, extent=tuple(corners.T.ravel()), zorder=1.5)
    colours = np.array(["#aaaeb0", *LIGHT.damage])[scenario.damage.severities]
    roads = flat_parts(network.lines, network)
    if len(scenario.damaged) == len(roads):
        draw_plan(axes, scenario, roads)
        return
    widths = (
        (0.4 if len(roads) > 5000 else 1.2)
        if len(roads) > 500
        else np.where(scenario.damage.severities, 2.4, 1.4)
    )
    axes.add_collection(LineCollection(roads, colors=colours, linewidths=widths, zorder=2))
    if not len(scenario.damaged):
        route = network.edges.roads[evaluate(scenario.problem).edge_flows > 0]
        ends = network.nodes[[scenario.trips.origins[0], scenario.trips.destinations[0]]]
        lines = [roads[road] for road in route]
        axes.add_collection(LineCollection(lines, colors=LIGHT.travel[2], linewidths=4, zorder=3))
        axes.scatter(*network.flat(ends).T, 70, LIGHT.ink, zorder=4)
    facilities = network.flat(network.nodes[scenario.trips.facilities])
    axes.scatter(
        *facilities.T,
        130 if len(facilities) < 20 else 0,
        LIGHT.ink,
        marker="P",
        edgecolors="white",
        zorder=4,
    )


def draw_plan(axes: Axes, scenario: Scenario, roads: list[Floats]) -> None:
    """Where every road is damaged, the plan says more than the damage."""
    actions = solve(scenario.problem, method="em").actions
    repaired = [roads[road] for road in np.flatnonzero(actions)]
    colours = [LIGHT.action(action) for action in actions[actions > 0]]
    for lines, colour, width in (
        (roads, LIGHT.road, 0.9),
        (repaired, LIGHT.outline, 4),
        (repaired, colours, 3),
    ):
        axes.add_collection(LineCollection(lines, colors=colour, lw=width, capstyle="round"))


def draw_pin(axes: Axes) -> None:
    turn = np.radians(np.linspace(-35, 215))
    axes.fill([0, *0.2 * np.cos(turn)], [-0.33, *0.1 + 0.2 * np.sin(turn)], LIGHT.series[0])
    axes.scatter(0, 0.1, 110, LIGHT.paper, zorder=2)


def main() -> None:
    for name in (*EXAMPLES, "own"):
        figure = plt.figure(figsize=(2.1, 1.4), facecolor=LIGHT.paper)
        axes = figure.add_axes((0, 0, 1, 1))
        if name in EXAMPLES:
            draw(axes, from_link(EXAMPLES[name].link))
        else:
            draw_pin(axes)
        x, y, width = VIEWS.get(name, (0, 0, 1.5))
        axes.set(xlim=(x - width / 2, x + width / 2), ylim=(y - width / 3, y + width / 3))
        axes.set_axis_off()
        figure.savefig(ASSETS / f"examples/{name}.webp", dpi=100, pil_kwargs={"quality": 80})


if __name__ == "__main__":
    main()
