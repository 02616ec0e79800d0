"""Reading and writing JSON files, plain or gzipped, with errors that name the place."""

import gc
import gzip
import json
import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from operator import methodcaller
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, ValidationError
from pydantic_core import PydanticSerializationError, from_json, to_json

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
_NOT_ESCAPED = _NOT_STRUCTURE.translate(None, b"\\/bfnrtu")


@contextmanager
def without_collection() -> Iterator[None]:
    """A large document has no cycles, and looking for them takes longer than parsing it."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def read_json(path: FilePath) -> Any:
    """Parse a file, unpacking it if it is gzipped."""
    return parse_json(saved_bytes(path))


def saved_bytes(path: FilePath) -> bytes:
    """Read a file, or the opening example by its name."""
    return read_bytes(SAVED_CITY if str(path) == f"sample:{CITY}" else path)


@without_collection()
def parse_json(data: bytes) -> Any:
    data = unpacked(data, limits.JSON_BYTES)
    if not data or data.isspace():
        raise InputError("is empty. Save or copy the file again.")
    text = data if data.isascii() and b"\0" not in data else decode(data)[0]
    too_deep = f"is nested more than {limits.JSON_NESTING} levels deep. Check the file."
    if _depth(data) > limits.JSON_NESTING:
        raise InputError(too_deep)
    with suppress(ValueError):
        return from_json(text)
    try:
        # It is three times as slow, but accepts half a surrogate pair, and names faults better.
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
    if b"\\" in data:
        data = data.translate(None, _NOT_ESCAPED).replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(data.translate(None, _NOT_STRUCTURE).replace(b'""', b""), np.uint8)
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
        raise fault_at(error, lambda key: f"{name}.{key}" if name else str(key), name) from error


def fault_at(error: ValidationError, outer: Callable[[Any], str], whole: str = "") -> InputError:
    """Describe the first fault. `outer` names the entry that it lies in, by its key or index."""
    first = error.errors()[0]
    if isinstance(told := first.get("ctx", {}).get("error"), InputError):
        return InputError(*told.args)
    keys = first["loc"]
    place = outer(keys[0]) if keys else whole or "A part"
    place += "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys[1:])
    if first["type"] == "missing":
        return InputError(f"{place} is missing. Add it.")
    return InputError(f"{place} is {first['input']!r:.40}. {first['msg']}.")


def with_nulls(values: ArrayLike) -> list[Any]:
    """Return numbers as lists for JSON, with None for any that is not finite."""
    return list(np.where(np.isfinite(values), values, np.array(None)).tolist())


@without_collection()
def json_bytes(format_name: str, fields: dict[str, Any], *, packed: bool) -> bytes:
    """Return a document as JSON, gzipped if `packed`. Arrays become lists.

    Scenarios and workspaces are always of the latest version, since each holds provenance that an
    earlier release would drop. The other formats are exchanged with other programs, so they are
    of version 1 unless `fields` name a later one.
    """
    is_own = format_name in (SCENARIO_FORMAT, WORKSPACE_FORMAT)
    version = LATEST_VERSIONS[format_name] if is_own else 1
    document = {"format": format_name, "version": version, **fields}
    as_list = methodcaller("tolist")
    try:
        raw = to_json(document, ensure_ascii=True, inf_nan_mode="null", fallback=as_list)
    except PydanticSerializationError:
        # A file's name may hold half a surrogate pair.
        raw = json.dumps(document, allow_nan=False, default=as_list).encode()
    return gzip.compress(raw, compresslevel=1, mtime=0) if packed else raw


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
