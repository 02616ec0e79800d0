"""What an unread column seems to hold. Its values tell in any language, its heading in some."""

import re
from collections import Counter
from collections.abc import Iterable

from spdm_core.reading.numbers import MISSING, parse_number
from spdm_core.reading.text import folded

Values = Counter[str]

# Patterns in folded headings.
KIND = (
    "class|klass|categor|kategor|typ|tipo|kind|nature|(?<!st)(?<!p)art$|jenis|тип|вид$|класс"
    "|类型|類型|種別|等级|유형|نوع"
)
STATUS = (
    "status|statut|stato$|estado|etat$|zustand|situac|situat|lifecycle|durum"
    "|статус|состояние|状态|状態|상태|حالة"
)


def values_of(cells: Iterable[str]) -> Values:
    """Count the cells that say something."""
    return Counter(cell for cell in cells if cell.lower() not in MISSING)


def numbers_in(values: Iterable[str]) -> list[float]:
    """Return the values as numbers, or none of them if any is not one."""
    parsed = [parse_number(value, "," if "," in value else ".") for value in values]
    return [] if None in parsed else [number for number in parsed if number is not None]


def are_codes(values: Values, most: int) -> bool:
    """Whether a column sorts its rows into at most so many kinds, by words or whole numbers."""
    repeats = 1 < len(values) < values.total() and len(values) <= max(values.total() / 2, 3)
    return repeats and len(values) <= most and all(n.is_integer() for n in numbers_in(values))


def heading_has(heading: str, pattern: str) -> bool:
    """Whether a pattern occurs in the folded heading."""
    return bool(re.search(pattern, folded(heading)))
