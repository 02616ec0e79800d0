"""Reading and writing JSON files, plain or gzipped, with errors that name the place."""

import gzip
import json
import os
import secrets
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from spdm_core.errors import InputError

FilePath = str | os.PathLike[str]
Schema = TypeVar("Schema", bound=BaseModel)

FORMAT_VERSION = 1
MAX_JSON_BYTES = 1 << 30


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Put the file's name in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from error


def read_json(path: FilePath) -> Any:
    """Parse a file in any Unicode encoding, unpacking it if it is gzipped."""
    try:
        raw = Path(path).read_bytes()
        if raw[:2] == b"\x1f\x8b":
            with gzip.open(path) as packed:
                raw = packed.read(MAX_JSON_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError("the gzip data is damaged or cut short. Copy the file again.") from error
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}). Check the path.") from error
    if len(raw) > MAX_JSON_BYTES:
        raise InputError("holds more than 1 GiB of JSON. Use a smaller network.")
    if not raw.strip():
        raise InputError("is empty. Save or copy the file again.")
    try:
        return json.loads(raw)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno} is not valid JSON ({error.msg}). "
            "Correct it, or copy the file again if it was cut short."
        ) from error
    except UnicodeDecodeError as error:
        raise InputError(f"byte {error.start} is not Unicode. Save the file as UTF-8.") from error
    except (RecursionError, ValueError) as error:
        raise InputError("is nested too deeply, or holds a number too long to read.") from error


def validated(document: Any, schema: type[Schema], format_name: str) -> Schema:
    """Check a document's format, version and fields."""
    found = document.get("format") if isinstance(document, dict) else None
    if found != format_name:
        raise InputError(f'"format" is {found!r}, but must be "{format_name}". Check the file.')
    version = document.get("version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"has format version {version}, from a later spdm. Upgrade spdm.")
    if version != FORMAT_VERSION:
        raise InputError(f'"version" is {version!r}, but must be {FORMAT_VERSION}.')
    try:
        return schema.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in first["loc"])[1:]
        if first["type"] == "missing":
            raise InputError(f"{place} is missing. Add it.") from error
        raise InputError(f"{place} is {first['input']!r:.40}. {first['msg']}.") from error


def write_json(path: FilePath, format_name: str, fields: dict[str, Any]) -> None:
    """Write a whole file or nothing; gzip it if its name ends in .gz."""
    target = Path(path)
    document = {"format": format_name, "version": FORMAT_VERSION, **fields}
    raw = json.dumps(document, allow_nan=False, default=lambda array: array.tolist()).encode()
    draft = target.parent / f".{target.name}.{secrets.token_hex(4)}.part"
    try:
        with draft.open("xb") as file:
            file.write(gzip.compress(raw, mtime=0) if target.suffix.lower() == ".gz" else raw)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(
            f"{target}: cannot be written ({error.strerror}). Choose another path."
        ) from error
    finally:
        if draft.exists():
            draft.unlink()
