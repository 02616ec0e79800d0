"""Workspaces on disk, so that edits outlive the server.

A workspace is a folder of gzipped JSON parts, each named by its content, and an index that is
replaced last. An edit so rewrites only what changed, and a kill leaves the earlier state whole.
Files that could not be read are moved to a folder inside it. No workspace is ever deleted.
"""

import hashlib
import os
import re
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import platformdirs

from spdm_core import limits
from spdm_core.errors import InputError
from spdm_core.reading.json_files import (
    LATEST_VERSIONS,
    WORKSPACE_FORMAT,
    check_format,
    json_bytes,
    parse_json,
    read_json,
    validated,
    write_bytes,
    write_json,
)
from spdm_core.scenario.model.making.build import build
from spdm_core.scenario.model.making.fixed_layers import FixedRoads
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.storage.layer_file import layer_from
from spdm_core.scenario.storage.migrations import upgraded_workspace
from spdm_core.scenario.storage.network_file import network_fields, network_from
from spdm_core.scenario.storage.parts import Fields, PartReader, PartWriter, require
from spdm_core.scenario.storage.work import Index, Work, put_work, work_from

INDEX = "index.json"
_PART = re.compile(r"[0-9a-f]{20}\.json\.gz")
_NO_INDEX = (
    "The server's list of your work could not be read. What was found is restored. Any plans have "
    "lost their names, and are under Compare, What changed."
)
_ONLY_THE_MAP = "Your latest edits could not be read from the server. Only the map is left."
_MADE_AGAIN = "The server's copy of your map was damaged, and is made again."


def state_folder() -> Path:
    return (
        Path(os.environ.get("SPDM_STATE_DIR") or platformdirs.user_state_dir("spdm")) / "workspaces"
    )


def _packed(fields: Fields) -> tuple[str, bytes]:
    data = json_bytes(WORKSPACE_FORMAT, fields, packed=True)
    return f"{hashlib.sha256(data).hexdigest()[:20]}.json.gz", data


def _map_made_again(scenario: str, parts: PartReader) -> dict[str, Any]:
    """Build a lost network from its scenario's layers, and return it by its name if that fits."""
    with suppress(InputError, LookupError, TypeError):
        fields = parts.load(scenario)
        with suppress(InputError):
            if "nodes" in parts.load(fields["network"]):
                return {}
        layers = [layer_from(layer, parts)[0] for layer in fields["layers"]]
        name, data = _packed(network_fields(build(layers).network))
        # The name is a hash of the content, so this is the very map, with the same numbering.
        return {name: parse_json(data)} if name == fields["network"] else {}
    return {}


class Autosave:
    """One workspace's folder. After `load`, `losses` tells the user of any damage to it."""

    def __init__(self, key: str) -> None:
        self.losses = ""
        self._unread: list[Path] = []
        self._folder = state_folder() / key
        self._written: PartWriter | None = None

    def save(self, work: Work) -> None:
        if not self._folder.is_dir():
            used = sum(file.stat().st_size for file in self._folder.parent.glob("*/*.gz"))
            limits.check(used, limits.SAVED_WORKSPACE_BYTES, "bytes of workspaces", "Remove some.")
            self._written = None
            self._folder.mkdir(mode=0o700, parents=True)
        self._move_unread_aside()
        parts = PartWriter(self._store, self._written)
        write_json(self._folder / INDEX, WORKSPACE_FORMAT, put_work(work, parts))
        self._written, wanted = parts, {INDEX, *parts.names}
        for file in self._folder.iterdir():
            if file.is_file() and file.name not in wanted:
                file.unlink(missing_ok=True)

    def _store(self, _: object, fields: Fields) -> str:
        name, data = _packed(fields)
        write_bytes(self._folder / name, data)
        return name

    def load(self) -> Work | None:
        """Return all that can be read of what was saved, or None if nothing was.

        Raises InputError if no scenario can be read, or a later version saved it. Do not save
        here then.
        """
        if not self._part_names() and not os.access(self._folder / INDEX, os.F_OK):
            return None
        listed, remarks = self._index(), []
        if listed is None:
            listed, remarks = self._index_of_what_is_there(), [_NO_INDEX]
        index, load = upgraded_workspace(listed, self._part)
        made = _map_made_again(index["scenario"], PartReader(load))
        parts = PartReader(lambda name: made.get(name) or load(name))
        try:
            work, losses = work_from(Index.model_validate(index), parts)
        except InputError:
            work, losses = self._map_alone(), [_ONLY_THE_MAP]
        self.losses = " ".join([*remarks, *([_MADE_AGAIN] if made else []), *losses])
        used = parts.names - set(made) | ({INDEX} if not remarks else set())
        files = (file for file in self._folder.iterdir() if file.is_file())
        self._unread = [file for file in files if file.name not in used] if self.losses else []
        return work

    def _map_alone(self) -> Work:
        for name in self._part_names():
            with suppress(InputError):
                return Work(Scenario.of([FixedRoads(network=network_from(self._part(name)))]))
        raise InputError(
            "has lost its map, whose file on the server is damaged. Open a saved file."
        )

    def _part(self, name: str) -> Any:
        require(_PART.fullmatch(name), "A part", "has a wrong name")
        check_format(fields := read_json(self._folder / name), WORKSPACE_FORMAT)
        return fields

    def _part_names(self) -> list[str]:
        """Newest first."""
        files = sorted(self._folder.glob("*.json.gz"), key=lambda file: -file.lstat().st_mtime)
        return [file.name for file in files]

    def _index(self) -> Fields | None:
        document: Any = None
        try:
            validated(document := read_json(self._folder / INDEX), Index, WORKSPACE_FORMAT)
        except InputError:
            version = document.get("version") if isinstance(document, dict) else None
            if isinstance(version, int) and version > LATEST_VERSIONS[WORKSPACE_FORMAT]:
                raise
            return None
        return dict(document)

    def _index_of_what_is_there(self) -> Fields:
        """Tell the parts apart by what they hold."""
        found: dict[str, list[str]] = {"result": [], "catalogue": [], "nodes": []}
        version, planned = LATEST_VERSIONS[WORKSPACE_FORMAT], set()
        for name in self._part_names():
            with suppress(InputError):
                version = (fields := self._part(name))["version"]
                found.get(next((key for key in found if key in fields), ""), []).append(name)
                planned.add(str(fields.get("scenario")))
        plans, scenarios, networks = found.values()
        scenarios.sort(key=planned.__contains__)  # The latest edits are those with no plan yet.
        return {
            "version": version,
            "network": next(iter(networks), ""),
            "scenario": next(iter(scenarios), ""),
            "kept": {f"Recovered {number}": name for number, name in enumerate(plans, start=1)},
        }

    def _move_unread_aside(self) -> None:
        if unread := [file for file in self._unread if file.exists()]:
            aside = Path(tempfile.mkdtemp(prefix="unread-", dir=self._folder))
            for file in unread:
                file.rename(aside / file.name)
        self._unread = []
