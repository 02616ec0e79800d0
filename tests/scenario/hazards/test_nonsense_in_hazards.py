"""Renaming a hazard's heading or code to nonsense changes nothing, or is named."""

import random

import numpy as np
import pytest

from spdm_core import InputError, read_damage
from tests.support.files import warnings_of, write
from tests.support.four_roads import (
    NAMES,
    areas,
    codes,
)

CLEAN = [
    {"severity": ["closed", "slight", "intact"]},
    {"status": ["closed", "open", "open"]},
    {"passable": ["no", "yes", "yes"]},
    {"flooded": [1, 0, 0]},
    {"depth_cm": [80.5, 12, 3]},
    {"depth": [3.5, 0.6, 0.2], "unit": ["ft", "ft", "ft"]},
    {"depth": ["> 1 m", "dry", "0.1 - 0.2"]},
    {"damage_gra": ["Destroyed", "Possibly damaged", "No visible damage"]},
    {"FLD_ZONE": ["AE", "X", "X"]},
    {"severity": ["intact", "intact", "closed"], "depth": [0.8, 0.0, 0.5]},
]


def renamings(columns, nonsense):
    """Yield the columns with one heading, or one code wherever it stands, made nonsense."""
    for heading, values in columns.items():
        word = nonsense()
        yield word, {word if name == heading else name: own for name, own in columns.items()}
        for code in dict.fromkeys(value for value in values if isinstance(value, str)):
            word = nonsense()
            yield word, columns | {heading: [word if value == code else value for value in values]}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("as_table", [False, True])
def test_nonsense_changes_nothing_or_is_named(seed, as_table, row, tmp_path):
    draw = random.Random(seed)
    letters = ("bcgjkqvwxz", "бвгджзклфш", "αβγδζθλξπψ")[seed]

    def read(columns):
        if not as_table:
            return read_damage(row, areas(tmp_path / "f.geojson", **columns))
        lines = [columns, *zip(*columns.values(), strict=True)]
        text = "\n".join(",".join(map(str, line)) for line in lines)
        return read_damage(row, write(tmp_path / "f.csv", text))

    for columns in CLEAN:
        clean = {"street": NAMES[:3]} | columns if as_table else columns
        right = read(clean)
        assert codes(right) in ([], ["columns_disagree"])
        for word, renamed in renamings(clean, lambda: "".join(draw.choices(letters, k=6))):
            try:
                damage = read(renamed)
            except InputError as error:
                said = str(error)
            else:
                if np.array_equal(damage.speed_kept, right.speed_kept):
                    continue
                said = warnings_of(damage)
            assert word in said, renamed
