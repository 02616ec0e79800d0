"""Bytes to text, and names to a form in which they can be compared."""

import codecs
import re
import unicodedata

import chardet

from spdm_core.errors import InputError
from spdm_core.reading.notes import Caution, Note

# What Windows saves in each part of the world. Rarer encodings only mislead a guess at short text.
# Without ISO's twin of cp1254, chardet takes a few Turkish names for Icelandic.
_CODE_PAGES = (*(f"cp{n}" for n in (*range(1250, 1259), 874, 932, 949, 950)), "gb18030", "latin5")
_UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)

# Accents, and the vowel points that Hebrew and Arabic may leave out. Other scripts' marks spell.
_OPTIONAL_MARKS = re.compile("[\u0300-\u036f\u0591-\u05c7\u064b-\u065f\u0670\ufe00-\ufe0f]")


def decode(data: bytes, encoding: str | None = None) -> tuple[str, list[Note]]:
    """Return the text, and a note if its encoding had to be guessed."""
    notes: list[Note] = []
    if data.startswith(codecs.BOM_UTF8):
        encoding = "UTF-8-SIG"
    elif data.startswith(_UTF16_MARKS) or b"\0" in data.rstrip(b"\0"):
        encoding = chardet.detect(data)["encoding"]
    try:
        text = data.decode(encoding) if encoding else data.decode(guess(data, notes), "replace")
    except LookupError as error:
        raise InputError(f"There is no encoding {encoding!r}. Try cp1250 or cp1251.") from error
    except UnicodeError as error:
        raise InputError(f"is not valid {encoding}. Save it as UTF-8.") from error
    if "\0" in text.rstrip("\0"):
        raise InputError("is not text, or any other kind of file that spdm reads. Check the file.")
    return unicodedata.normalize("NFC", text.lstrip("\ufeff").rstrip("\x1a\0")), notes


def guess(data: bytes, notes: list[Note]) -> str:
    """Return UTF-8, or else the likeliest code page, which is noted."""
    text = data.decode("utf-8", errors="ignore")
    # Exports cut long cells short in the middle of a letter.
    broken = len(data) - len(text.encode())
    if len(text) - len(text.encode("ascii", errors="ignore")) >= 2 * broken:
        if broken:
            said = "The file is UTF-8 but for some damaged characters, shown as \ufffd."
            cure = "Correct them, if they are in names or ids."
            notes.append(Caution(said, cure, code="damaged_characters"))
        return "utf-8"
    # Numbers, padding and repeats say nothing about the language, and drown what does.
    words = sorted(dict.fromkeys(re.findall(rb"[@-\xff]+", data)), key=bytes.isascii)
    found = chardet.detect(b" ".join(words), include_encodings=_CODE_PAGES, compat_names=False)
    encoding = (found["encoding"] or "cp1252").replace("iso8859-9", "cp1254")
    said = f"The file is not UTF-8, and its text looks like {encoding}."
    cure = "If letters look wrong, set the encoding."
    notes.append(Caution(said, cure, code="encoding_assumed", encoding=encoding))
    return encoding


def folded(name: str) -> str:
    """Reduce a name to letters and digits, without case or accents."""
    if name.isascii():
        return re.sub(r"[\W_]+", "", name.lower())
    plain = _OPTIONAL_MARKS.sub("", unicodedata.normalize("NFKD", name).casefold())
    return "".join(letter for letter in plain if unicodedata.category(letter)[0] in "LMN")


def words_of(name: str) -> list[str]:
    """Split a name such as "maxDepth_100yr (ft)" into folded words and numbers."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\d)(?=\D)|(?<=\D)(?=\d)", " ", name)
    return list(filter(None, map(folded, re.split(r"[\s_.,:;/()\[\]-]+", spaced))))


def leading_text(data: bytes) -> str:
    """Return a file's first characters, well enough to tell what kind it is."""
    return data[:4000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").decode("latin-1")
