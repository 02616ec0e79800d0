"""A recipe: a scenario's layers and terms as a short text, with paths in place of its files."""

import os
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import ValidationError

from spdm_core.errors import InputError
from spdm_core.networks.model.town_name import UNNAMED, town_name
from spdm_core.reading.json_files import write_bytes
from spdm_core.reading.source import FilePath, naming, read_bytes
from spdm_core.reading.text import decode
from spdm_core.runtime.caching import cached_on_first_argument
from spdm_core.scenario.layers.files import FileLayer
from spdm_core.scenario.layers.kinds import held_fields, kind_in
from spdm_core.scenario.layers.terms import Terms
from spdm_core.scenario.model.catalogue import Catalogue
from spdm_core.scenario.model.layer import Layer, Roads, fault_in, in_use
from spdm_core.scenario.model.making.build import roads_of
from spdm_core.scenario.model.making.fixed_layers import Fixed, FixedRoads
from spdm_core.scenario.model.making.rebuilding import actions_for
from spdm_core.scenario.model.making.road_edits import Marks, fields_on, marks_of
from spdm_core.scenario.model.protection import usual_valuation
from spdm_core.scenario.model.scenario import Scenario, warn

VERSION = 1
Recipe = dict[str, Any]
_HEADING = (
    "# A recipe for spdm. Keep it beside its files, and run: spdm build RECIPE --out FILE.spdm\n"
)
# TOML has no null, and this default is not None.
_NO_RATE = "as its road"


def read_recipe(path: FilePath) -> Scenario:
    """Build the scenario that a recipe describes. Its open data is downloaded.

    Args:
        path: a TOML file. The paths in it are from its own folder.

    Returns:
        The scenario.
    """
    with naming(path):
        scenario = scenario_from(parsed_recipe(path), Path(path).absolute().parent)
    warn(scenario.warnings)
    return scenario


def write_recipe(scenario: Scenario, path: FilePath) -> None:
    """Write a scenario as a recipe, which names its files and does not hold them.

    Args:
        scenario: one that `spdm build`, the dashboard or `read_recipe` has made.
        path: the TOML file. It names each file by its path from there; or, if the scenario
            was saved and opened since, as it was first given.
    """
    write_bytes(path, recipe_bytes(scenario, Path(path).absolute().parent))


def parsed_recipe(path: FilePath) -> Recipe:
    try:
        return tomllib.loads(decode(read_bytes(path))[0])
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"is not a recipe in TOML: {error}. Correct it.") from error


def recipe_bytes(scenario: Scenario, folder: Path | None = None) -> bytes:
    if lacking := without_recipe(scenario):
        raise InputError(
            f"A recipe cannot name {lacking[0].title.lower()} ({lacking[0].source}), which came "
            "with no file. Save the scenario whole, or load that layer from its file."
        )
    recipe: Recipe = {"version": VERSION, **recipe_of(scenario)}
    listed = zip(_nameable(scenario), recipe.pop("layers"), strict=True)
    tables = [_table(fields | _file_from(folder, layer)) for layer, fields in listed]
    return "\n".join([_HEADING + tomli_w.dumps(recipe), *tables]).encode()


def _table(layer: dict[str, Any]) -> str:
    """Write one layer alone, as the library would put a short one in a list on one line."""
    return "[" + tomli_w.dumps({"layers": layer}).replace("]", "]]", 1)


def _file_from(folder: Path | None, layer: Layer) -> dict[str, str]:
    if not (folder and isinstance(layer, FileLayer) and layer.path):
        return {}
    # On Windows, no path leads to another drive.
    with suppress(ValueError):
        return {"file": Path(os.path.relpath(layer.path.resolve(), folder.resolve())).as_posix()}
    return {"file": layer.path.as_posix()}


def _nameable(scenario: Scenario) -> list[Layer]:
    return [layer for layer in scenario.layers if not isinstance(layer, Fixed | FixedRoads)]


def without_recipe(scenario: Scenario) -> list[Layer]:
    """Return the layers that no recipe can make again."""
    return [own for own in scenario.layers if own.on and isinstance(own, Fixed | FixedRoads)]


@cached_on_first_argument()
def recipe_of(scenario: Scenario) -> Recipe:
    """Return what differs from the defaults. Do not change it, as it is shared."""
    marks, catalogue = marks_of(scenario), scenario.catalogue
    unnumbered = replace(scenario, **fields_on(scenario.network, Marks(), scenario))
    fields = Terms.fields_of(unnumbered) | {"road_edits": marks.roads, "depot_places": marks.depots}
    if fields["valuation"] == usual_valuation(catalogue):
        fields["valuation"] = None
    terms = Terms.model_validate(fields)
    recipe = terms.as_json(exclude_defaults=True, exclude={"catalogue", "valuation"})
    whole = terms.as_json(include={"catalogue", "valuation"})
    usual = _usual_catalogue(scenario, catalogue.currency, catalogue.per_usd)
    prices = {
        name: _NO_RATE if value is None else value
        for name, value in whole["catalogue"].items()
        if getattr(terms.catalogue, name) != getattr(usual, name)
    }
    if (catalogue.currency, catalogue.per_usd) != (Catalogue.currency, 1):
        prices = {"currency": catalogue.currency, "per_usd": catalogue.per_usd} | prices
    tables = {"catalogue": prices, "valuation": whole["valuation"]}
    layers = [
        {"kind": layer.kind} | layer.model_dump(mode="json", exclude_defaults=True)
        for layer in _nameable(scenario)
    ]
    return recipe | {name: table for name, table in tables.items() if table} | {"layers": layers}


def _usual_catalogue(scenario: Scenario, currency: Any, per_usd: Any) -> Catalogue:
    if not isinstance(currency, str) or not isinstance(per_usd, int | float):
        raise InputError("The catalogue needs a currency's name, and per_usd as a number.")
    return Catalogue(actions=actions_for(scenario.built)).in_currency(currency, per_usd)


def scenario_from(recipe: Mapping[str, Any], folder: Path | None, **progress: Any) -> Scenario:
    """Build a recipe. With no `folder`, as for a link, it may name no file and no download."""
    terms = dict(recipe)
    if terms.pop("version", VERSION) != VERSION:
        raise InputError("is a recipe for a later spdm. Upgrade spdm.")
    listed = terms.pop("layers", None)
    if not isinstance(listed, list) or not all(isinstance(each, dict) for each in listed):
        raise InputError("has no [[layers]]. List the roads, hazards and people, each as one.")
    layers = fetched([_layer(fields, folder) for fields in listed], **progress)
    return named_after(with_terms(Scenario.of(layers), terms), folder)


def _layer(fields: dict[str, Any], folder: Path | None) -> Layer:
    kind, settings = kind_in(fields), {k: v for k, v in fields.items() if k != "kind"}
    held = held_fields(kind)
    if issubclass(kind, Fixed | FixedRoads) or set(held) & set(settings) or (held and not folder):
        raise InputError(f"The {kind.kind} layer needs data that cannot be named here.")
    if terms := [name for name in settings if name in Terms.model_fields and name != "name"]:
        raise InputError(f"{terms[0]} is no layer's setting. Put it before the first [[layers]].")
    if folder and issubclass(kind, FileLayer):
        if not isinstance(file := settings.pop("file", None), str) or "\0" in file:
            raise InputError(f'The {kind.kind} layer has no file. Add one, as file = "NAME".')
        # A path within the folder stays as written. Any other would tell of the user's folders.
        is_within = not Path(file).is_absolute() and ".." not in Path(file).parts
        layer = kind.of(folder / file, **settings)
        return layer.changed(file=file) if is_within else layer
    return kind(**settings)


def fetched(layers: Iterable[Layer], **progress: Any) -> list[Layer]:
    """Download what any layers lack: the roads first, and then the rest for those roads."""
    layers = [layer.fetched(None, **progress) for layer in layers]
    network = roads_of(in_use(layers, Roads))
    return [layer.fetched(network, **progress) for layer in layers]


def with_terms(scenario: Scenario, stated: Mapping[str, Any]) -> Scenario:
    """Give a scenario a recipe's terms. Prices that it leaves out are converted to its currency."""
    fields, prices = dict(stated), stated.get("catalogue", {})
    if isinstance(prices, dict):
        currency, per_usd = prices.get("currency", Catalogue.currency), prices.get("per_usd")
        if per_usd is None and currency not in ("US$", "USD", "$"):
            raise InputError(f"The default costs are in US$. Give per_usd, the {currency} to US$1.")
        usual = _usual_catalogue(scenario, currency, per_usd or 1)
        fields["catalogue"] = _over(usual, prices)
        if isinstance(values := stated.get("valuation"), dict):
            fields["valuation"] = _over(usual_valuation(usual), values)
    try:
        terms = Terms.model_validate(fields)
    except ValidationError as error:
        raise InputError(fault_in(error)) from error
    if terms.valuation and not scenario.protection:
        raise InputError("valuation is for protection. Give each hazard its years.")
    ids = set(in_use(scenario.layers, Roads)[0].whole().roads["id"])
    if odd := [edit.id for edit in terms.road_edits if not edit.line and edit.id not in ids]:
        raise InputError(f"road_edits names a road, but no road has the id {odd[0]!r}. Correct it.")
    scenario = terms.applied(scenario)
    if not (terms.road_edits or terms.depot_places):
        return scenario
    marks = marks_of(replace(scenario, _marks=Marks()))
    marks = Marks((*marks.roads, *terms.road_edits), (*marks.depots, *terms.depot_places))
    return replace(scenario, **fields_on(scenario.network, marks, scenario), _marks=marks)


def _over(usual: Any, stated: dict[str, Any]) -> dict[str, Any]:
    fields = dict(vars(usual))
    for name, value in stated.items():
        is_table = isinstance(value, dict) and isinstance(fields.get(name), dict)
        fields[name] = fields[name] | value if is_table else None if value == _NO_RATE else value
    return fields


def named_after(scenario: Scenario, folder: Path | None) -> Scenario:
    """Name a town after its folder, if neither its file nor its map says what it is called."""
    if scenario.name != UNNAMED or not folder:
        return scenario
    return replace(scenario, name=town_name("", scenario.network.basemap, folder))
