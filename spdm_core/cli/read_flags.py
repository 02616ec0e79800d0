"""The flags that say how files are read. Each goes to the file that it is meant for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Annotated, Any

import typer

from spdm_core.cli.shared import Texts
from spdm_core.errors import InputError

if TYPE_CHECKING:
    from spdm_core.networks.model.network import Network
    from spdm_core.reading.notes import Note
    from spdm_core.scenario.layers.files import FileLayer
    from spdm_core.scenario.model.layer import Layer


def _flag(name: str, form: str, meaning: str) -> Any:
    return typer.Option(name, metavar=f"[FILE:]{form}", help=meaning)


Columns = Annotated[Texts, _flag("--column", "ROLE=NAME", "Correct a guessed column.")]
Meanings = Annotated[
    Texts, _flag("--values", "COLUMN:VALUE=MEANING", "What a file's own word or code means.")
]
Encoding = Annotated[Texts, _flag("--encoding", "NAME", "For text that is not Unicode: cp1250, …")]
Decimal = Annotated[Texts, _flag("--decimal", "MARK", "The decimal mark, if it is unclear.")]
DepthUnit = Annotated[Texts, _flag("--depth-unit", "UNIT", "m, cm, mm, ft or in.")]
HazardCrs = Annotated[Texts, _flag("--hazard-crs", "CRS", "A hazard's coordinate system.")]
PointsCrs = Annotated[Texts, _flag("--points-crs", "CRS", "That of trips, people and facilities.")]
Units = Annotated[Texts, _flag("--unit", "WHAT=UNIT", "Such as length=mi, or people=km2.")]
Part = Annotated[Texts, _flag("--layer", "NAME", "The layer or sheet of the network, or a FILE.")]
Where = Annotated[Texts, _flag("--where", "COLUMN=A,B", "Keep only the rows with these values.")]
Day = Annotated[Texts, _flag("--day", "YYYY-MM-DD", "Read dated reports for this day, not today.")]
DateOrder = Annotated[Texts, _flag("--date-order", "dmy|mdy", "How dates are written, if unclear.")]
_POINTS, _DAMAGE = ("people", "facilities", "trips"), ("hazard", "report")
_BY_COLUMN = ("columns", "values", "where")
# The layers that each flag, and each unit, is for unless it names a file.
_ROLES: dict[str, tuple[str, ...]] = {
    "layer": ("roads",),
    "hazard_crs": (*_DAMAGE, "heights"),
    "points_crs": (*_POINTS, "bridges", "districts", "links", "sites"),
}
_ROLES |= dict.fromkeys(("day", "date_order", "depth_unit"), _DAMAGE)
_MEASURED = {"depth": _DAMAGE, "people": ("people",)}


@dataclass(frozen=True)
class Mappings:
    """A flag that begins with a file's name is for that file.

    Any other is for the new files that it fits, or if there is none, for the earlier ones.
    """

    columns: Texts = None
    values: Texts = None
    encoding: Texts = None
    decimal: Texts = None
    units: Texts = None
    layer: Texts = None
    where: Texts = None
    day: Texts = None
    date_order: Texts = None
    depth_unit: Texts = None
    hazard_crs: Texts = None
    points_crs: Texts = None

    @classmethod
    def among(cls, flags: dict[str, Any]) -> "Mappings":
        """A command calls `values` its `meanings`."""
        named = flags | {"values": flags["meanings"]}
        return cls(*(named.get(field.name) for field in fields(cls)))

    def applied(self, earlier: Sequence["Layer"], new: Sequence["Layer"]) -> list["Layer"]:
        """Return all the layers, each with the flags that are for it."""
        from spdm_core.scenario.layers.files import FileLayer, Mapped

        layers = [*earlier, *new]
        for flag, texts in vars(self).items():
            for text in texts or ():
                files = [(n, own) for n, own in enumerate(layers) if isinstance(own, FileLayer)]
                named = {
                    n: rest for n, own in files if (rest := _after_name(text, own)) is not None
                }
                if flag == "values":
                    # A raster's only column goes by the file's name too.
                    named = {n: rest if ":" in rest else text for n, rest in named.items()}
                able = [n for n, own in enumerate(layers) if isinstance(own, Mapped)]
                fitting = [] if named else [n for n in able if _is_meant(flag, text, layers[n])]
                # A column that no file has goes to the new ones, whose readers list their own.
                fitting = fitting or [n for n in able if n >= len(earlier) and flag in _BY_COLUMN]
                meant = [n for n in fitting if n >= len(earlier)] or fitting
                if not named and not meant and flag in _BY_COLUMN:
                    raise InputError(
                        f"{text!r} is for no file. Begin it with a file's name and ':'."
                    )
                for n, setting in (named or dict.fromkeys(meant, text)).items():
                    layer: Any = layers[n]
                    mapping = layer.mapping.answered(_settings(flag, setting))
                    layers[n] = layer.changed(mapping=mapping)
        return layers

    def unused(self, layers: Sequence["Layer"], network: "Network") -> list["Note"]:
        """Return a warning for each column that was explained in vain."""
        from spdm_core.reading.meanings import recording, unused_values
        from spdm_core.reading.table import ReadOptions
        from spdm_core.scenario.layers.files import Mapped

        mapped = [
            own for own in layers if isinstance(own, Mapped) and own.mapping.values and own.on
        ]
        if not self.values:
            return []
        with recording() as record:
            for layer in mapped:
                layer.read_afresh(network)
        values = {name: own for layer in mapped for name, own in layer.mapping.values.items()}
        return list(unused_values(record, ReadOptions(values=values)))


def _after_name(text: str, layer: "FileLayer") -> str | None:
    name = re.escape(re.split(r"[/\\]", layer.file)[-1])
    found = re.fullmatch(rf"(?:[^=]*[/\\])?{name}:(.*)", text, re.DOTALL)
    return found[1] if found else None


def _is_meant(flag: str, text: str, layer: "Layer") -> bool:
    """Whether a flag that names no file is for this layer: a column must be one that it has."""
    from spdm_core.reading.headings import ROADS
    from spdm_core.scenario.layers.files import FileLayer

    if flag in _ROLES:
        return layer.role in _ROLES[flag]
    if flag == "units":
        return layer.role in _MEASURED.get(text.partition("=")[0], ["roads"])
    if flag not in _BY_COLUMN or not isinstance(layer, FileLayer):
        return flag not in ("columns", "where")
    first, _, second = text.partition(":" if flag == "values" else "=")
    if not (column := second if flag == "columns" else first):
        # Points cannot do without their position.
        return not (layer.role in _POINTS and first in ("x", "y"))
    # Of the files with no table, any has values, but only one of roads can have columns.
    is_of_roads = layer.role == "roads" and first in ROADS
    return layer.may_have(column, with_no_table=flag != "columns" or is_of_roads)


def _settings(flag: str, text: str) -> dict[str, Any]:
    """Return the part of a mapping that a flag gives."""
    from spdm_core.reading.headings import ROLES

    if flag == "values":
        if not (found := re.fullmatch(r"([^:]+):(.*)=([^=]+)", text, re.DOTALL)):
            raise InputError(f"--values {text!r} must be COLUMN:VALUE=MEANING, such as DN:0=open.")
        return {flag: {found[1]: {found[2]: found[3]}}}
    key, equals, _ = text.partition("=")
    if flag == "columns" and not (equals and key in ROLES):
        raise InputError(f"--column {text!r} must be ROLE=NAME. Roles: {', '.join(ROLES)}.")
    if flag == "where":
        kinds = pairs([text], "--where", "COLUMN=A,B")[key].split(",")
        return {flag: {key: [kind.strip() for kind in kinds]}}
    if flag in ("columns", "units"):
        return {flag: pairs([text], "--unit", "like length=km")}
    if flag == "depth_unit":
        return {"units": {"depth": text}}
    return {"crs" if flag.endswith("crs") else flag: text}


def pairs(texts: Texts, option: str, form: str) -> dict[str, str]:
    if odd := [text for text in texts or () if "=" not in text]:
        raise InputError(f"{option} {odd[0]!r} must be {form}.")
    return {key: value for key, _, value in (text.partition("=") for text in texts or ())}


def numbers(text: str, count: int) -> list[float] | None:
    try:
        found = [float(part) for part in text.split(",")]
    except ValueError:
        return None
    return found if len(found) == count else None
