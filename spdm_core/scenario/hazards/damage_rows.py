"""Which rows of a hazard's table count."""

import re
import shlex

from spdm_core.errors import InputError
from spdm_core.reading.meanings import quoted
from spdm_core.reading.notes import Caution, Note
from spdm_core.reading.table import ReadOptions, Table, as_cell, as_label
from spdm_core.reading.text import folded
from spdm_core.scenario.hazards.damage_columns import period_column
from spdm_core.wording import counted

# Copernicus's types of object, as in "212-Railways" and "213-Airfield"; roads are 211.
_NOT_A_ROAD = re.compile(r"21[23]\d*-")


def is_graded_network(table: Table) -> bool:
    """Copernicus grades its own copy of the transport network."""
    return bool(table.heading_like("damagegra", "damagegrade") and table.heading_like("objtype"))


def chosen_rows(table: Table, options: ReadOptions) -> list[int]:
    """Return the rows that `options.where` asks for, less a survey's railways and runways."""
    rows = list(range(len(table)))
    for name, values in options.where.items():
        # The same options may serve another file, which has that column.
        if heading := name if name in table.cells else table.heading_like(folded(name)):
            wanted = [values] if isinstance(values, str) else values
            labels = {as_label(as_cell(value)).casefold() for value in wanted}
            rows = [row for row in rows if as_label(table.cells[heading][row]).casefold() in labels]
            table.also_read.add(heading)
            if not rows:
                raise InputError(f"has no row with {quoted(sorted(labels))} under {heading!r}.")
    if (periods := period_column(table)) and periods[0] not in table.also_read:
        heading, values = periods[0], sorted(periods[1], key=periods[1].__getitem__)
        table.also_read.add(heading)
        table.notes.append(
            Caution(
                f"{heading!r} gives several return periods, {quoted(values)}; took all together.",
                f"Choose one (--hazard {shlex.quote(f'FILE#{heading}={values[-1]}')}), or load the "
                "file as flood maps to protect against (--event).",
                code="several_periods",
                column=heading,
            )
        )
    if is_graded_network(table):
        kinds = table.cells[table.heading_like("objtype") or ""]
        roads = [row for row in rows if not _NOT_A_ROAD.match(kinds[row])]
        if not roads:
            raise InputError("grades only railways or runways. Give the layer that grades roads.")
        if count := len(rows) - len(roads):
            note = f"Left out {counted(count, 'graded feature')} of railways or runways."
            table.notes.append(Note(note, code="graded_non_roads", count=count))
        return roads
    return rows
