"""Four roads in a row, and hazards that lie on them."""

import numpy as np
import shapely

from spdm_core.reading.notes import Caution
from tests.support.files import write_features, write_raster

# Four roads in a row, each with an area around its middle and a cell of a raster.
NAMES = ["Aster", "Birch", "Cedar", "Dock"]


LINES = [shapely.LineString([(20 + n / 100, 5), (20 + (n + 1) / 100, 5)]) for n in range(4)]


AREAS = [line.centroid.buffer(0.001) for line in LINES]


BOUNDS = 19.9999, 4.99, 20.0401, 5.01


def roads_named(folder, names=NAMES, **columns):
    rows = [{"name": name} | {k: v[n] for k, v in columns.items()} for n, name in enumerate(names)]
    return write_features(folder / "roads.geojson", *zip(LINES, rows, strict=True))


def areas(path, **columns):
    rows = [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]
    return write_features(path, *zip(AREAS, rows, strict=False))


def cells(path, *values, dtype="float32"):
    """Each value lies on the middle of its road, with dry cells on either side."""
    return write_raster(path, [[v for x in values for v in (0, x, 0)]], BOUNDS, dtype=dtype)


def closed(damage):
    return np.flatnonzero(damage.speed_kept == 0).tolist()


def codes(damage):
    return [note.code for note in damage.notes if isinstance(note, Caution)]
