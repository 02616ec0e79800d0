"""Whether water lies between two places. Points here are flat."""

import numpy as np
import shapely

from spdm_core.arrays import Bools, Floats
from spdm_core.networks.model.network import Network


class Banks:
    """The shores and river banks that a network's file held."""

    def __init__(self, network: Network) -> None:
        lines = [network.flat(line) for line in network.surroundings.water]
        pieces = [np.stack([line[:-1], line[1:]], axis=1) for line in lines]
        self._tree = shapely.STRtree(shapely.linestrings(np.vstack([np.zeros((0, 2, 2)), *pieces])))

    def lie_between(self, starts: Floats, ends: Floats) -> Bools:
        """One bank alone is no crossing: a point may lie just offshore."""
        if not len(self._tree.geometries) or not len(ends):
            return np.zeros(len(ends), np.bool_)
        links = shapely.linestrings(np.stack([starts, ends], axis=1))
        crossing, _ = self._tree.query(links, "intersects")
        return np.asarray(np.bincount(crossing, minlength=len(ends)) >= 2)
