"""The words and codes by which files state damage, and what each means."""

import functools
import re
from dataclasses import replace

from spdm_core.reading.headings import SCALES, yes_means_open
from spdm_core.reading.meanings import SKIP, Vocabulary
from spdm_core.reading.numbers import MISSING
from spdm_core.reading.table import Table, as_label, without_unit
from spdm_core.reading.text import folded, words_of
from spdm_core.reading.units import DEPTH
from spdm_core.scenario.model.damage import SEVERITIES

# The meaning of a cell that does not say what the damage is.
UNSAID = ""
# The severities of a row that says nothing, and of one that is to be left out.
BLANK, SKIPPED = -1, -2

# These may grade anything, such as a confidence, so only a heading makes them damage.
_GRADES = {
    "intact": "0, none, ok",
    "slight": "1, slight, minor, light, low",
    "moderate": "2, moderate, medium, restricted, partial",
    "severe": "3, severe, major, heavy, high",
    "closed": "4, extensive, complete",
    UNSAID: "unknown, not analysed, not analyzed, not applicable",
}
# DS_0 to DS_4 are IN-CORE's and Hazus's: none, slight, moderate, extensive and complete.
_STATES = {
    "intact": "intact, open, opened, undamaged, passable, dry, dry land, land, no damage, DS_0,"
    "no visible damage, not affected, unaffected, not damaged, not flooded, non-flooded, no flood,"
    "sec, seco, trocken",
    "slight": "possibly damaged, possible damage, negligible to slight damage, DS_1",
    "moderate": "moderately damaged, partially damaged, DS_2",
    "severe": "damaged, highly damaged, severely damaged",
    "closed": "not passable, flooded, wet, flooded area, flood trace, flood water, DS_3, DS_4",
    SKIP: "permanent water, pre-flood water",
}
_OPEN = r"re ?opened|cleared|receded|(now|lanes|road|is) open|open (roads?|to)|road passable"
_CLOSED = r"impass[ai]ble|closed|closures?|washed (out|away)|washout|collapsed|destroyed|blocked"
# The first that is in a cell counts. None is for what only a person can judge.
_PHRASES = {
    r"^(no longer closed|(road )?closure (lifted|cancell?ed|ended|removed))$": "intact",
    r"not?|trucks?|lorries|heavy|sidewalk|footpath|pedestrians?|nights?|will|may|if|planned"
    r"|scheduled|risk|previously|formerly|lifted|cancell?ed|ramps?|bike|cycle|vehicles over": None,
    rf"({_OPEN}).*({_CLOSED})|({_CLOSED}).*({_OPEN})": None,
    _OPEN: "intact",
    r"(?<!all )(?<!both )(lanes?|shoulders?) (closed|closures?|blocked)": "slight",
    r"(partial(ly)?|partly) (closed|closure|blocked)|passable with \w+": "moderate",
    _CLOSED: "closed",
    r"detours?|diversions?|alternat(e|ive) routes?": SKIP,
}


def _by_word(table: dict[str, str]) -> dict[str, str]:
    return {folded(word): meaning for meaning, words in table.items() for word in words.split(",")}


_GRADE_WORDS, _STATE_WORDS = _by_word(_GRADES), _by_word(_STATES)


def word_in(cell: str) -> str:
    """Fold a cell, less a code before its word, as in "2 - Damaged"."""
    label = re.sub(r"^\d+\s*[-:]\s*(?=[A-Za-z])", "", as_label(cell))
    # A sign or a decimal mark stays, so that -1 and 0.1 are not taken for 1.
    return folded(label) if label[:1].isalpha() else label


@functools.lru_cache(maxsize=4096)
def plainly(cell: str) -> str | None:
    """Return what a cell says of a road under any heading at all, or None."""
    if (word := word_in(cell)) in _STATE_WORDS:
        return _STATE_WORDS[word]
    if word.endswith("damage") and word[:-6] in _GRADE_WORDS:
        return _GRADE_WORDS[word[:-6]]
    text = " ".join(words_of(cell[:300]))
    said = [meaning for form, meaning in _PHRASES.items() if re.search(rf"\b({form})\b", text)]
    return said[0] if said else None


def _known(cell: str) -> str | None:
    if (depth := re.fullmatch(r"(\d+(?:[.,]\d+)?)\s*(\D+)", cell)) and DEPTH.named(depth[2]):
        return f"{depth[1].replace(',', '.')} {DEPTH.named(depth[2])}"
    meaning = _GRADE_WORDS.get(word_in(cell), plainly(cell))
    return UNSAID if meaning is None and cell.lower() in MISSING else meaning


DAMAGE = Vocabulary("severity", (*SEVERITIES, SKIP), _known, also="a depth like 0.4 m")


def level_of(meaning: str) -> tuple[int, float]:
    """Return a meaning's severity, BLANK or SKIPPED, and its depth in metres or NaN."""
    if meaning in (*SEVERITIES, SKIP):
        return SKIPPED if meaning == SKIP else SEVERITIES.index(meaning), float("nan")
    number, _, unit = meaning.partition(" ")
    return BLANK, float(number) * DEPTH.sizes[unit] if meaning else float("nan")


def vocabulary_for(table: Table, heading: str, *, is_chosen: bool) -> Vocabulary:
    """Return the meanings of a column, whose heading tells what its yes and 1 stand for."""
    is_open, is_scale = yes_means_open(heading), without_unit(heading) in SCALES
    digits = {word for word in map(word_in, table.values(heading)) if word.isdigit()}
    vocabulary = DAMAGE
    if digits <= {"0", "1"} and not (is_scale and digits) and (is_chosen or is_open is not None):
        yes, no = ("intact", "closed") if is_open else ("closed", "intact")
        vocabulary = DAMAGE.with_answers(yes=yes, no=no)
    # Other numbers may be on any scale, and a severity of only 0 and 1 may be a flag.
    elif not (is_chosen or (is_scale and digits != {"0", "1"}) or folded(heading) == "damage"):
        vocabulary = replace(DAMAGE, known=lambda v: None if word_in(v) in digits else _known(v))
    return vocabulary.with_codes(table.schema.words.get("severity", {}))
