"""The picture of a town's hills that the base map shows."""

import numpy as np
import scipy

from spdm_core.arrays import Floats
from spdm_core.networks.model.network import Network
from spdm_core.scenario.hazards.depth_overlay import tinted_png
from spdm_core.scenario.hazards.terrain.grid import filled, grid_of
from spdm_core.scenario.model.damage import Overlay

_SHADES, _FADE_SHARE = 32, 0.08
# The slope away from the light at which the shade is three quarters of its darkest.
_DARK_SLOPE = 0.25


def relief(network: Network) -> Overlay:
    """Shade the slopes as if lit from the north-west. The picture is black, and level is clear."""
    if (terrain := network.terrain) is None:
        return Overlay()
    heights_m = scipy.ndimage.gaussian_filter(
        filled(terrain.heights_m).clip(min=_floor_m(network)), 1.5
    )
    southwards, eastwards = np.gradient(heights_m, grid_of(network, terrain).cell_m)
    steepness, away = np.hypot(southwards, eastwards), -(southwards + eastwards) / np.sqrt(2)
    shade = np.tanh((0.55 * steepness + 0.45 * away) / _DARK_SLOPE) * _fading(heights_m.shape)
    opacities = np.linspace(0, 255, _SHADES, dtype=np.uint8).tolist()
    image = tinted_png((shade * (_SHADES - 1)).round(), (0, 0, 0), opacities)
    return Overlay(image=image, bounds=terrain.bounds)


def _fading(shape: tuple[int, ...]) -> Floats:
    """Return 1 in the middle of the picture, falling to 0 at its edges."""
    down, across = (np.minimum(np.arange(count), np.arange(count)[::-1]) for count in shape)
    return np.asarray((np.minimum.outer(down, across) / (_FADE_SHARE * max(shape))).clip(0, 1))


def _floor_m(network: Network) -> float:
    """The seabed is not shaded, but land below sea level is."""
    assert network.terrain is not None
    cells = grid_of(network, network.terrain).cells_at(network.midpoints)
    return float(np.nanmin(np.append(network.terrain.heights_m[cells], 0)))
