"""Reading and writing JSON files, plain or gzipped, with errors that name the place."""

import gzip
import json
import os
import secrets
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError

from spdm_core import limits
from spdm_core.errors import InputError
from spdm_core.reading.samples import CITY, SAVED_CITY
from spdm_core.reading.source import FilePath, read_bytes, unpacked
from spdm_core.reading.text import decode

Schema = TypeVar("Schema", bound=BaseModel)

PROBLEM_FORMAT = "spdm-problem"
SCENARIO_FORMAT = "spdm-scenario"
WORKSPACE_FORMAT = "spdm-workspace"
LATEST_VERSIONS = {
    PROBLEM_FORMAT: 4,
    SCENARIO_FORMAT: 4,
    WORKSPACE_FORMAT: 4,
    "spdm-result": 2,
}
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))


def read_json(path: FilePath) -> Any:
    """Parse a file, unpacking it if it is gzipped."""
    return parse_json(read_bytes(SAVED_CITY if str(path) == f"sample:{CITY}" else path))


def parse_json(data: bytes) -> Any:
    data = unpacked(data, limits.JSON_BYTES)
    if not data.strip():
        raise InputError("is empty. Save or copy the file again.")
    text, _ = decode(data)
    too_deep = f"is nested more than {limits.JSON_NESTING} levels deep. Check the file."
    if _depth(data) > limits.JSON_NESTING:
        raise InputError(too_deep)
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno} is not valid JSON ({error.msg}). "
            "Correct it, or copy the file again if it was cut short."
        ) from error
    except RecursionError as error:
        raise InputError(too_deep) from error
    except ValueError as error:
        raise InputError("holds a number too long to read. Correct it.") from error


def _depth(data: bytes) -> int:
    """Return how deeply brackets nest, outside strings."""
    unescaped = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(unescaped.translate(None, _NOT_STRUCTURE), np.uint8)
    in_string = np.logical_xor.accumulate(marks == ord('"'))
    steps = np.isin(marks, list(b"[{")).astype(np.int8) - np.isin(marks, list(b"]}"))
    return int(np.cumsum(steps[~in_string], dtype=np.int32).max(initial=0))


def is_scenario(document: Any) -> bool:
    return isinstance(document, dict) and document.get("format") == SCENARIO_FORMAT


def validated(document: Any, schema: type[Schema], format_name: str) -> Schema:
    """Check a document's format, version and fields."""
    check_format(document, format_name)
    return checked(document, schema)


def check_format(document: Any, format_name: str) -> None:
    found = document.get("format") if isinstance(document, dict) else None
    if found != format_name:
        raise InputError(f'"format" is {found!r}, but must be "{format_name}". Check the file.')
    version, latest = document.get("version"), LATEST_VERSIONS.get(format_name, 1)
    if isinstance(version, int) and version > latest:
        raise InputError(f"has format version {version}, from a later spdm. Upgrade spdm.")
    if version not in (known := range(1, latest + 1)):
        raise InputError(f'"version" is {version!r}, but must be {" or ".join(map(str, known))}.')


def checked(fields: Any, schema: type[Schema], name: str = "") -> Schema:
    """Check the fields of a document, or of its part that is called `name`."""
    try:
        return schema.model_validate(fields)
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in first["loc"])
        place = (name + place).removeprefix(".") or "A part"
        if first["type"] == "missing":
            raise InputError(f"{place} is missing. Add it.") from error
        raise InputError(f"{place} is {first['input']!r:.40}. {first['msg']}.") from error


def json_bytes(format_name: str, fields: dict[str, Any], *, packed: bool) -> bytes:
    """Return a document as JSON, gzipped if `packed`. Arrays become lists.

    Scenarios and workspaces are always of the latest version, since each holds provenance that an
    earlier release would drop. The other formats are exchanged with other programs, so they are
    of version 1 unless `fields` name a later one.
    """
    is_own = format_name in (SCENARIO_FORMAT, WORKSPACE_FORMAT)
    version = LATEST_VERSIONS[format_name] if is_own else 1
    document = {"format": format_name, "version": version, **fields}
    raw = json.dumps(document, allow_nan=False, default=lambda array: array.tolist()).encode()
    return gzip.compress(raw, compresslevel=3, mtime=0) if packed else raw


def write_json(path: FilePath, format_name: str, fields: dict[str, Any]) -> None:
    """Write a document, gzipped if the name ends in .gz."""
    packed = Path(path).suffix.lower() == ".gz"
    write_bytes(path, json_bytes(format_name, fields, packed=packed))


def write_bytes(path: FilePath, data: bytes) -> None:
    """Write the whole file or nothing: an earlier file stays until the new one is complete."""
    target = Path(path)
    draft = target.parent / f".spdm-{secrets.token_hex(6)}.part"
    try:
        with draft.open("xb") as file:
            file.write(data)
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
