"""Overture's segments, whose rules may each hold for only a stretch, as a plain layer of lines."""

import itertools
import json
from typing import Any

import numpy as np
import shapely

from spdm_core.arrays import Floats
from spdm_core.errors import InputError
from spdm_core.networks.model.road_rule import NOT_A_ROAD
from spdm_core.networks.model.tags import CLASS_SPEEDS
from spdm_core.networks.tabular.attributes import add_columns
from spdm_core.reading.geography import distances_m
from spdm_core.reading.gis.layers import Layer
from spdm_core.reading.table import ReadOptions, Table

Rule = dict[str, Any]

_RULE_COLUMNS = (
    "access_restrictions",
    "speed_limits",
    "road_surface",
    "road_flags",
    "subclass_rules",
)
_CAR_MODES = {"vehicle", "motor_vehicle", "car"}
_OUT_OF_USE = {"is_under_construction", "is_abandoned"}
# A rule that ends this near a point of the line ends at it, since that may be a junction.
_AT_POINT_M = 1.0


def is_overture(table: Table) -> bool:
    return "class" in table.cells and bool({"subtype", "names", *_RULE_COLUMNS} & set(table.cells))


def plain_layer(layer: Layer, options: ReadOptions) -> Layer:
    """Cut each segment where a rule begins or ends, and give each piece OpenStreetMap's tags."""
    table, pieces = layer.table, []
    for row, shape in enumerate(layer.shapes):
        try:
            rules = {name: _parsed(table, name, row) for name in _RULE_COLUMNS}
            for piece, holding in _stretches(shape, rules, layer.geographic):
                pieces.append((row, piece, _tags(table, row, holding)))
        except (AttributeError, KeyError, TypeError, ValueError, RecursionError) as error:
            raise InputError(
                f"{table.place(row)} has one of Overture's rules cut short or altered. "
                "Use its GeoParquet or GeoJSON as it came."
            ) from error
    rows, shapes, tags = zip(*pieces, strict=True)
    plain = table.only(rows)
    plain.cells["class"] = [own.pop("class") for own in tags]
    plain.also_read |= {*_RULE_COLUMNS, "names", "subtype", "subclass"}
    add_columns(plain, {key: [own[key] for own in tags] for key in tags[0]}, options)
    return Layer(np.array(shapes, dtype=object), plain, layer.geographic)


def _cell(table: Table, heading: str, row: int) -> str:
    return table.cells[heading][row] if heading in table.cells else ""


def _parsed(table: Table, heading: str, row: int) -> Any:
    cell = _cell(table, heading, row)
    return json.loads(cell) if cell[:1] in ("[", "{") else []


def _between(rule: Rule) -> tuple[float, float]:
    """Return the shares of the segment's length between which a rule holds."""
    start, end = rule.get("between") or (0, 1)
    return float(start), float(end)


def _stretches(
    shape: Any, rules: dict[str, list[Rule]], geographic: bool
) -> list[tuple[Any, dict[str, list[Rule]]]]:
    """Return the pieces of a segment, each with the rules that hold on it."""
    rules = {name: list(filter(_binds_cars, own)) for name, own in rules.items()}
    shares = {at for own in rules.values() for rule in own for at in _between(rule) if 0 < at < 1}
    parts = list(shapely.get_parts(shape)) if shares else []
    if len(parts) != 1 or not parts[0].length:
        return [(shape, rules)]
    points = shapely.get_coordinates(parts[0])
    along = np.append(0, np.cumsum(distances_m(points[:-1], points[1:], geographic)))
    cuts = {0.0, along[-1], *(_at_point(share * along[-1], along) for share in shares)}
    pieces = []
    for start, end in itertools.pairwise(sorted(cuts)):
        steps = [start, *along[(along > start) & (along < end)], end]
        line = shapely.LineString(np.column_stack([np.interp(steps, along, xy) for xy in points.T]))
        middle = (start + end) / 2 / along[-1]
        holding = {
            name: [rule for rule in own if _between(rule)[0] <= middle <= _between(rule)[1]]
            for name, own in rules.items()
        }
        pieces.append((line, holding))
    return pieces


def _at_point(metres: float, along: Floats) -> float:
    nearest = float(along[abs(along - metres).argmin()])
    return nearest if abs(nearest - metres) < _AT_POINT_M else metres


def _binds_cars(rule: Rule) -> bool:
    """Whether a rule holds for any car at any time."""
    when = rule.get("when") or {}
    is_for_some = set(when.get("recognized") or ()) - {"as_private"} or when.get("vehicle")
    is_for_cars = _CAR_MODES & set(when.get("mode") or _CAR_MODES)
    return bool(is_for_cars and not is_for_some and not when.get("during"))


def _tags(table: Table, row: int, rules: dict[str, list[Rule]]) -> dict[str, str]:
    flags = {flag for rule in rules["road_flags"] for flag in rule["values"]}
    subclasses = {_cell(table, "subclass", row), *(r["value"] for r in rules["subclass_rules"])}
    name = _cell(table, "class", row)
    if ("link" in subclasses or "is_link" in flags) and f"{name}_link" in CLASS_SPEEDS:
        name += "_link"
    if flags & _OUT_OF_USE or _cell(table, "subtype", row) in ("rail", "water"):
        name = NOT_A_ROAD
    ahead, back = _open_sides(rules["access_restrictions"])
    limits = (rule["max_speed"] for rule in rules["speed_limits"] if rule.get("max_speed"))
    return {
        "class": name,
        "name": (_parsed(table, "names", row) or {}).get("primary") or "",
        "access": "" if ahead or back else "no",
        "oneway": "no" if ahead == back else "yes" if ahead else "-1",
        "maxspeed": ";".join(f"{limit['value']} {limit['unit']}" for limit in limits),
        "surface": ";".join(str(rule.get("value")) for rule in rules["road_surface"]),
        "bridge": "yes" if "is_bridge" in flags else "",
        "tunnel": "yes" if "is_tunnel" in flags else "",
    }


def _open_sides(rules: list[Rule]) -> tuple[bool, bool]:
    """A later rule overrides an earlier one, but one for both directions never undoes a one-way."""
    is_open: dict[str | None, bool] = {None: True}
    for rule in rules:
        when = rule.get("when") or {}
        is_private = "as_private" in (when.get("recognized") or ())
        is_open[when.get("heading")] = rule["access_type"] != "denied" and not is_private
    return is_open.get("forward", is_open[None]), is_open.get("backward", is_open[None])
