"""Saved files get passed on, so their copies of surveys hold no names or telephone numbers.

Unread counts and codes stay, since a corrected mapping may want them.
"""

import csv
import io
import json
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from spdm_core.errors import InputError
from spdm_core.networks.model.network import Network
from spdm_core.reading.formats import LAYERS, format_of
from spdm_core.reading.gis import layer_choice
from spdm_core.reading.gis.layers import features_in
from spdm_core.reading.table import Table
from spdm_core.runtime.caching import remembered
from spdm_core.scenario.layers.files import FileLayer
from spdm_core.scenario.model.layer import Layer, OnRoads
from spdm_core.scenario.model.making.build import roads_of, stops_of, with_stops
from spdm_core.scenario.uploads.previews import READINGS

_IN_ROWS = ("links", "sites", "districts")
# A longer number is more likely a telephone's or an identity card's.
_COUNT = re.compile(r"-?\d{1,6}([.,]\d+)?")


def without_private_columns(layer: Layer, layers: Sequence[Layer]) -> Layer:
    """Empty each column of free text that makes no difference to what is read from the file."""
    if not (isinstance(layer, FileLayer) and isinstance(layer, OnRoads)) or layer.data.cut_from:
        return layer
    cut = remembered(layer.data, ("public", layer.key), partial(_cut, layer, layers))
    return cut.changed(on=layer.on, file=layer.file) if cut else layer


def _cut(layer: FileLayer, layers: Sequence[Layer]) -> FileLayer | None:
    try:
        table = layer.columns_in(layer.data, layer.mapping)[0]
        if not table or not (doubtful := _free_text(table)):
            return None
        read = partial(_reading, whole := roads_of(layers), with_stops(whole, layers))
        reading = read(layer)
    except InputError:
        return None
    # Readers also find streets, places and dates by their values, so only a trial can tell.
    cut, emptied, batches = None, list[str](), [doubtful]
    while batches:
        batch = batches.pop()
        trial = _emptied(layer, table, [*emptied, *batch])
        try:
            is_same = read(trial) == reading
        except InputError:
            is_same = False
        if is_same:
            cut, emptied = trial, [*emptied, *batch]
        elif len(batch) > 1:
            batches += [batch[::2], batch[1::2]]
    return cut


def _free_text(table: Table) -> list[str]:
    """Return the columns with no role whose values seldom repeat, and are not counts."""
    return [
        name
        for name in table.cells
        if name not in table.found.values()
        and 2 * len(values := table.values(name)) > values.total()
        and not all(map(_COUNT.fullmatch, values))
    ]


def _reading(whole: Network, network: Network, layer: FileLayer) -> list[object]:
    """Return the arrays and names that a layer gives, in a form that can be compared."""
    assert isinstance(layer, OnRoads)
    value = layer.laid(network)
    if layer.role in _IN_ROWS:
        return list(value[0])
    parts = value._asdict() if hasattr(value, "_asdict") else vars(value)
    return [
        part.tobytes() if isinstance(part, np.ndarray) else part
        for part in (*parts.values(), stops_of(layer, whole))
        if isinstance(part, np.ndarray)
        or (isinstance(part, tuple) and part and isinstance(part[0], str))
    ]


def _emptied(layer: FileLayer, table: Table, names: Collection[str]) -> FileLayer:
    """Write the file again, as CSV or GeoJSON. Its headings all stay, as they tell its schema."""
    columns = {n: [""] * len(own) if n in names else own for n, own in table.cells.items()}
    rows, text = zip(*columns.values(), strict=True), io.StringIO()
    if format_of(layer.data) in LAYERS:
        wanted = READINGS[layer.role].wanted or layer_choice.HAZARD
        shapes, _, crs = features_in(layer.data, layer.mapping, wanted, [])
        features = [
            {
                "type": "Feature",
                "geometry": shape and shapely.geometry.mapping(shape),
                "properties": dict(zip(columns, row, strict=True)),
            }
            for shape, row in zip(shapes, rows, strict=True)
        ]
        named = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
        text.write(json.dumps({"type": "FeatureCollection", **named, "features": features}))
    else:
        # The mark outranks any encoding that the mapping gave for the whole file.
        text.write("\ufeff")
        csv.writer(text).writerows([list(columns), *rows])
    data, whole = text.getvalue().encode(), layer.data.digest
    return layer.changed(data=replace(layer.data, data=data, companions={}, cut_from=whole))
