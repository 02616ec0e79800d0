"""The encoding of a shapefile's text, which the file often fails to state, or states wrongly."""

import re

from spdm_core.errors import InputError
from spdm_core.reading.notes import Caution
from spdm_core.reading.text import decode, is_mostly_utf8

_HEADER_BYTES = _FIELD_BYTES = 32
# The header's codes for no code page and for Western ones, which writers put in by default.
_DEFAULT_PAGES = (0x00, 0x03, 0x57)


def dbf_encoding(dbf: bytes, cpg: bytes, notes: list[str]) -> str | None:
    """Return the encoding that the text shows; None if the file's own word for it will do."""
    start = int.from_bytes(dbf[8:10], "little")
    names = [dbf[at : at + 11] for at in range(_HEADER_BYTES, start - 1, _FIELD_BYTES)]
    text = b" ".join([*(name.partition(b"\0")[0] for name in names), dbf[start:]])
    if text.isascii():
        return None
    stated, text = cpg.decode("latin-1").strip().lower(), text.replace(b"\0", b" ")
    is_western = bool(re.search(r"1252|8859[-_]?1$|latin-?1$", stated))
    if stated and not is_western and not re.search("utf-?8|65001", stated):
        return None
    if is_mostly_utf8(text):
        notes += decode(text)[1]
        return "utf-8"
    if not stated and dbf[29] not in _DEFAULT_PAGES:
        return None
    try:
        guessed = decode(text)[1]
        notes += [] if is_western else guessed
    except InputError:
        # The shapes are sound, so the file is still of use.
        notes.append(
            Caution(
                "The shapefile's text is in a code page that cannot be told, so it is garbled.",
                "Set the encoding (--encoding cp1251, gb18030, cp932, …).",
                code="encoding_assumed",
                encoding="cp1252",
            )
        )
    return "cp1252"


def recoded(value: object, encoding: str) -> object:
    """Decode text that was read byte for byte, as Latin-1. A field may end in mid-letter."""
    return value.encode("latin-1").decode(encoding, "replace") if isinstance(value, str) else value
