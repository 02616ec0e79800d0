"""Evenly spaced points along the roads."""

from dataclasses import dataclass

import numpy as np

from spdm_core.arrays import Floats, Ints, spans
from spdm_core.networks.model.network import Network

_SPACING_M = 8.0
_MAX_SAMPLES = 2_000_000


@dataclass(frozen=True)
class Samples:
    """Points along the roads, as `Network.flat` gives them, each for `lengths` metres."""

    points: Floats
    roads: Ints
    lengths: Floats
    levels: Ints


def sample_roads(network: Network) -> Samples:
    lines, (roads, first) = network.lines, network.lines.segments()
    flat = network.flat(lines.points)
    lengths = np.linalg.norm(flat[first + 1] - flat[first], axis=1) + 1e-9
    counts = np.ceil(lengths / max(_SPACING_M, lengths.sum() / _MAX_SAMPLES)).astype(np.int64)
    pieces, steps = spans(np.zeros_like(counts), counts)
    at, along = first[pieces], ((steps + 0.5) / counts[pieces])[:, None]
    points = flat.take(at, axis=0) * (1 - along) + flat.take(at + 1, axis=0) * along
    return Samples(points, roads[pieces], (lengths / counts)[pieces], lines.levels[at])
