"""The damage that an earthquake's shaking does to a network's bridges."""

from dataclasses import replace

import numpy as np

from spdm_core.arrays import Floats
from spdm_core.errors import InputError
from spdm_core.networks.model.network import Network
from spdm_core.reading.notes import Caution, Note
from spdm_core.reading.provenance import credit
from spdm_core.scenario.hazards.depth_overlay import Canvas
from spdm_core.scenario.hazards.earthquake.bridge_classes import bridge_classes, state_chances
from spdm_core.scenario.hazards.earthquake.shakemap import ShakeMap
from spdm_core.scenario.model.bridge_states import BridgeStates, with_states
from spdm_core.scenario.model.damage import Damage, Overlay, no_damage
from spdm_core.wording import counted

_PIXELS, _COLOUR = 300, (214, 120, 50)
_ABOUT_CLASSES = ("bridge_classes", "bridges_unplaced", "bridges_shaken")
_CREDIT = credit("Bridge fragility", "Hazus, by FEMA", "public domain")


def shaking_damage(network: Network, shakemap: ShakeMap) -> Damage:
    """Return each bridge's chances of damage, and a typical draw of their states."""
    if not network.geographic or network.schematic:
        raise InputError("is a ShakeMap, which needs roads with longitudes and latitudes.")
    shaking_g = shakemap.at(network.unflat(network.midpoints))
    if (is_outside := np.isnan(shaking_g)).all():
        raise InputError("does not reach the roads. Choose an earthquake nearer to them.")
    least, most = np.nanmin(shaking_g), np.nanmax(shaking_g)
    notes: list[Note] = [
        Note(
            f"{shakemap.title} shakes the roads by {least:.2f} to {most:.2f} g, at a period of "
            "1 s. Only bridges are damaged by this model, never plain roads or tunnels.",
            code="earthquake",
            title=shakemap.title,
            least_g=least,
            most_g=most,
        )
    ]
    if outside := int(is_outside.sum()):
        notes.append(
            Caution(
                f"The ShakeMap leaves out {counted(outside, 'road')}, which count as unshaken.",
                "Use one that covers them, or crop the network.",
                code="roads_outside_raster",
                count=outside,
            )
        )
    shaken = replace(
        no_damage(network),
        kind="earthquake",
        provenance="modelled",
        shaking_g=np.nan_to_num(shaking_g),
        overlay=_overlay(network, shakemap),
        notes=(*notes, _CREDIT),
    )
    return bridge_damage(network, shaken, classes=None, states="sample", seed=0)


def bridge_damage(
    network: Network, earthquake: Damage, classes: str | None, states: BridgeStates, seed: int
) -> Damage:
    """Work out an earthquake's damage again, with other bridge classes or other states."""
    if (shaking_g := earthquake.shaking_g) is None or len(shaking_g) != len(network.roads):
        raise InputError("The damage is not from a ShakeMap on this network. Load one first.")
    numbers, notes = bridge_classes(network, classes)
    chances = state_chances(np.maximum(numbers, 1), shaking_g * (numbers > 0))
    kept = [note for note in earthquake.notes if note.code not in _ABOUT_CLASSES]
    intact = no_damage(network)
    damage = replace(
        earthquake,
        speed_kept=intact.speed_kept,
        harm=intact.harm,
        bridge_harm=None,
        chances=chances,
        notes=(*kept[:1], _summary(int((numbers > 0).sum()), chances), *notes, *kept[1:]),
    )
    return with_states(network, damage, states, seed)


def _summary(bridges: int, chances: Floats) -> Note:
    if not bridges:
        return Caution(
            "The network marks no bridge, so the earthquake damages nothing.",
            "Load roads that mark their bridges, or that have a column of Hazus classes.",
            code="bridges_shaken",
            bridges=0,
        )
    damaged, closed = (1 - chances[:, 0]).sum(), chances[:, 3:].sum()
    return Note(
        f"Of {counted(bridges, 'road')} with a bridge, Hazus expects {damaged:,.1f} to be damaged, "
        f"and {closed:,.1f} of those closed.",
        code="bridges_shaken",
        bridges=bridges,
        damaged=damaged,
        closed=closed,
    )


def _overlay(network: Network, shakemap: ShakeMap) -> Overlay:
    """Shade from the weakest shaking in view to the strongest, since a town spans little of it."""
    canvas = Canvas(network, network.flat(network.lines.points), _PIXELS)
    shaking_g = shakemap.at(network.unflat(canvas.points))
    known = shaking_g[np.isfinite(shaking_g)]
    least, most = known.min(initial=np.inf), known.max(initial=0)
    strengths = 0.05 + 0.75 * (shaking_g - least) / max(most - least, 1e-9)
    return canvas.shaded(np.nan_to_num(strengths) * canvas.fading, _COLOUR)
