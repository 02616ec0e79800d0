"""Layers of progress: the works CSV as it comes back from the field, and ticks on the page."""

import re
from dataclasses import replace

import numpy as np

from spdm_core.errors import InputError
from spdm_core.networks.model.network import Network
from spdm_core.reading.headings import WORKS
from spdm_core.reading.meanings import Vocabulary, interpret
from spdm_core.reading.notes import Note
from spdm_core.reading.numbers import MISSING, Number
from spdm_core.reading.source import Readable, Source, naming
from spdm_core.reading.table import ReadOptions, Table, as_label
from spdm_core.reading.table_files import read_table
from spdm_core.reading.text import folded
from spdm_core.runtime.caching import remembered
from spdm_core.scenario.layers.files import FileLayer
from spdm_core.scenario.model.layer import Layer
from spdm_core.scenario.model.making.overlap import GONE
from spdm_core.scenario.model.work_log import (
    DONE,
    DROPPED,
    PLANNED,
    UNDER_WAY,
    Logged,
    LoggedWork,
    ProgressLayer,
)
from spdm_core.scenario.uploads.previews import Columns
from spdm_core.wording import counted

_WORDS = {
    PLANNED: "planned notstarted todo",
    UNDER_WAY: "underway inprogress started ongoing",
    DONE: "done complete completed finished",
    DROPPED: "dropped cancelled canceled",
}
_MEANINGS = {word: status for status, words in _WORDS.items() for word in words.split()}
_STATUS = Vocabulary(
    "status",
    tuple(_WORDS),
    lambda cell: "" if cell.lower() in MISSING else _MEANINGS.get(folded(cell)),
)
_SIGN = r"[A-Z]{0,3}[$¢-¥₠-⃀]|[A-Z]{3}"
_TEXTS = "action", "currency", "package name", "street", "damage", "wkt", "source id", "basis"
_AMOUNTS = "cost", "actual cost", "per usd", "length m"


class ProgressFile(FileLayer, ProgressLayer):
    kind = "progress"

    def listed(self) -> Logged:
        with naming(self.file):
            return remembered(self.data, repr(self.mapping), lambda: _read(self.data, self.mapping))

    def read(self, network: Network) -> Logged:
        logged = super().read(network)
        if all(work.road == GONE for work in logged.works):
            raise InputError(f"{self.file}: none of its roads is in this town. Check the file.")
        return logged

    def read_afresh(self, network: Network) -> Logged:
        with naming(self.file):
            return _read(self.data, self.mapping)

    def columns_in(self, source: Source, mapping: ReadOptions) -> Columns:
        return read_table(source, WORKS, mapping), list(WORKS)


class Ticks(ProgressLayer):
    """A whole plan, with a status for the works that were ticked."""

    kind = "ticks"
    sourced = "ticked on the page"

    works: tuple[LoggedWork, ...] = ()

    def listed(self) -> Logged:
        return Logged(self.works)


def read_progress(file: Readable, options: ReadOptions | None = None) -> Layer:
    """Read a plan's works CSV as it comes back from the field.

    Args:
        file: the CSV that `write_report` wrote, or a workbook of it. Its `status` is empty,
            "under way", "done" or "dropped", and its `actual_cost` may be filled in.
        options: corrections to what the reader would guess.

    Returns:
        A layer for `Scenario.add`. That scenario plans the rest of the works with the money left.
    """
    layer = ProgressFile.of(file, mapping=options or ReadOptions())
    layer.listed()
    return layer


def _read(source: Source, options: ReadOptions) -> Logged:
    table = read_table(source, WORKS, options)
    table = table.only(np.flatnonzero(table.where(options)).tolist())
    table.require("status", "action")
    if not (table.has("wkt") or table.has("source id", "length m")):
        raise InputError("does not say where its works lie. Keep the works CSV's column wkt.")
    statuses = interpret(table, table.found["status"], _STATUS, options)
    bare = _without_currency(table)
    columns = {role: [as_label(cell) for cell in table.texts(role)] for role in _TEXTS} | {
        role: [None if np.isnan(n) else n for n in bare.numbers(role, least=0).tolist()]
        for role in (*_AMOUNTS, "road", "package")
    }
    works: dict[tuple[object, ...], LoggedWork] = {}
    for row, project in enumerate(table.texts("project")):
        cells = {role.replace(" ", "_"): own[row] for role, own in columns.items()}
        road, package, place = cells.pop("road"), cells.pop("package"), table.place(row)
        cells |= {"road": GONE if road is None else int(road), "package": int(package or 0)}
        cells |= {"status": statuses[row], "place": place, "per_usd": cells["per_usd"] or None}
        work = LoggedWork.model_validate(cells)
        if work.actual_cost and not work.has_news:
            raise InputError(f"{place} has an actual cost, but no status. Say whether it is done.")
        key = work.wkt, work.source_id, work.road, folded(work.action), project
        twin = works.setdefault(key, work)
        if not twin.status:
            works[key] = work
        elif work.status and (work.status, work.actual_cost) != (twin.status, twin.actual_cost):
            raise InputError(f"{twin.place} and {place} disagree about one work. Remove one.")
    counts = {status: sum(own.status == status for own in works.values()) for status in _WORDS}
    text = f"Of {counted(len(works), 'work')}: " + ", ".join(
        f"{counts[status]:,} {status}" for status in (DONE, UNDER_WAY, DROPPED)
    )
    note = Note(f"{text}.", code="progress_read", count=len(works), done=counts[DONE])
    return Logged(tuple(works.values()), (*table.notes, note))


def _without_currency(table: Table) -> Table:
    """Take "R$", "BRL" and the like off the amounts."""
    own = (re.escape(name) for name in set(table.texts("currency")) if name)
    sign = "|".join([*own, _SIGN])
    cells = {
        name: [
            cell if isinstance(cell, Number) else re.sub(rf"^({sign})\s*|\s*({sign})$", "", cell)
            for cell in table.cells[name]
        ]
        for role, name in table.found.items()
        if role in ("cost", "actual cost")
    }
    return replace(table, cells=table.cells | cells)
