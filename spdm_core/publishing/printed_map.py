"""The report's maps."""

import numpy as np

from spdm_core.arrays import Bools
from spdm_core.publishing.colours import LIGHT
from spdm_core.publishing.drawing import Sheet
from spdm_core.publishing.templates import rendered
from spdm_core.scenario.damage import CLOSED
from spdm_core.scenario.outcome import Outcome

_MAP_SIDE = 1400


def printed_maps(outcome: Outcome) -> str:
    return rendered("maps", maps=_maps(outcome), side=_MAP_SIDE)


def _maps(outcome: Outcome) -> dict[str, object]:
    scenario, network = outcome.scenario, outcome.scenario.network
    sheet = Sheet(network, _MAP_SIDE, _MAP_SIDE, 30)
    severities = scenario.current_damage.severities
    actions = outcome.result.actions[: len(severities)]
    slowed, closed = (severities > 0) & (severities < CLOSED), severities == CLOSED

    def layer(label: str, colour: str, width: float, roads: Bools) -> dict[str, object]:
        path = sheet.svg_path(np.flatnonzero(roads))
        return {
            "label": label,
            "colour": colour,
            "width": round(width * sheet.stroke, 1),
            "d": path,
        }

    def damage(roads: Bools) -> list[dict[str, object]]:
        return [
            layer("Slowed", LIGHT.damage[1], 1.7, slowed & roads),
            layer("Closed", LIGHT.damage[3], 1.7, closed & roads),
        ]

    repairs = [
        layer(action.name, LIGHT.action(number), 4, actions == number)
        for number, action in enumerate(scenario.catalogue.actions, start=1)
    ]
    ys = sheet.place(network.flat(network.lines.points))[:, 1]
    return {
        "base": layer("Road", LIGHT.road, 1, severities >= 0),
        "top": int(ys.min()) - 30,
        "height": int(np.ptp(ys)) + 60,
        "views": {
            "Before repair": damage(actions >= 0),
            "After repair": damage(actions == 0) + repairs,
        },
    }
