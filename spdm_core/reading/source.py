"""A file and its companions, held as bytes, so that a path and an upload are read alike."""

import bz2
import gzip
import hashlib
import io
import os
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePosixPath

from spdm_core import limits
from spdm_core.errors import InputError
from spdm_core.reading.questions import Question

FilePath = str | os.PathLike[str]

SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
WORLD_FILES = (".tfw", ".tifw", ".tiffw", ".wld")
GEODATABASE_PART = re.compile(r"a[0-9a-f]{8}\.gdbtabl[ex]")
_GEODATABASE_CATALOGUE = "a00000001.gdbtable"
_NODE_FILE = re.compile(r"nodes?\.\w+$", re.IGNORECASE)
# A GMNS network is a folder of tables, of which the links are the main one.
_GMNS_LINKS, _GMNS_PARTS = "link.csv", {"config.csv", "geometry.csv"}
_SIDE_FILE = re.compile(
    r"\.(shx|dbf|prj|cpg|sbn|sbx|qix|qmd|qml|qpj|lyr|sld|tfw|tiff?w|wld|ovr|md|pdf|png|jpe?g)$"
    r"|\.(?!osm)\w{3}\.xml$"
)
_UNPACKED_AT_ONCE = 64 * 2**20
_DAMAGED = (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile)


@dataclass(frozen=True)
class Source:
    """`data` is unpacked. Companions are a shapefile's or raster's other parts, or a node file."""

    name: str
    data: bytes = field(repr=False)
    companions: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    # The digest of the whole file, if this is only what a saved scenario kept of it.
    cut_from: str = field(default="", repr=False)

    @cached_property
    def digest(self) -> str:
        parts = self.data, *(data for _, data in sorted(self.companions.items()))
        return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()

    @property
    def whole_digest(self) -> str:
        return self.cut_from or self.digest

    @property
    def size(self) -> int:
        return len(self.data) + sum(map(len, self.companions.values()))

    @property
    def stem(self) -> str:
        return re.sub(r"(\.[A-Za-z][A-Za-z0-9]{1,6}){1,2}$", "", self.name)

    def part(self, suffix: str) -> bytes | None:
        """Return the companion that has this file's name and another suffix."""
        wanted = PurePosixPath(self.name).stem.lower() + suffix, self.name.lower() + suffix
        return next(
            (data for name, data in self.companions.items() if name.lower() in wanted), None
        )

    def companion(self, name: str) -> "Source | None":
        """Return the companion that has this name, which is given in lower case."""
        return next((Source(n, d) for n, d in self.companions.items() if n.lower() == name), None)

    def node_file(self) -> "Source | None":
        names = sorted(name for name in self.companions if _NODE_FILE.search(name))
        return Source(names[0], self.companions[names[0]]) if names else None


Readable = FilePath | Source


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Put the file's name in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        text, *answers = error.args
        named = type(error)(f"{os.fspath(path)}: {text}", *answers)
        if isinstance(named, Question):
            named.file = _base_name(os.fspath(path))
        raise named from error


@contextmanager
def opened(file: Readable) -> Iterator[Source]:
    """Read a path, unless it is read already, and name it in any input error raised inside."""
    with naming(file.name if isinstance(file, Source) else file):
        yield file if isinstance(file, Source) else source_from_path(file)


def read_bytes(path: FilePath) -> bytes:
    try:
        with Path(path).open("rb") as file:
            _check_size(os.fstat(file.fileno()).st_size, limits.FILE_BYTES, "MB in one file")
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}). Check the path.") from error
    _check_size(len(data), limits.FILE_BYTES, "MB in one file")
    return data


def source_from_path(path: FilePath) -> Source:
    """Read a file, with the companions that lie beside it, or a file geodatabase's folder."""
    main = Path(path)
    if (main / _GEODATABASE_CATALOGUE).is_file():
        parts = [part for part in main.iterdir() if GEODATABASE_PART.fullmatch(part.name)]
        _check_size(sum(part.stat().st_size for part in parts), limits.UNPACKED_BYTES, "MB of data")
        return source_from_files((part.name, read_bytes(part)) for part in parts)
    files = {main.name: read_bytes(main)}
    stem = main.stem.lower()
    base = re.sub(r"[_-]?(net|edges?|links?)$", "", stem)
    nodes = rf"({re.escape(base)}|{re.escape(stem)})[_-]?nodes?\.(csv|tsv|txt|tntp|xlsx|geojson)"
    suffixes = SHAPEFILE_PARTS if main.suffix.lower() == ".shp" else (".prj", *WORLD_FILES)
    parts_wanted = {stem + suffix for suffix in suffixes} | {f"{main.name.lower()}.aux.xml"}
    parts_wanted |= _GMNS_PARTS if main.name.lower() == _GMNS_LINKS else set()
    for other in sorted(main.parent.iterdir()):
        name = other.name.lower()
        if other.is_file() and (name in parts_wanted or re.fullmatch(nodes, name)):
            files[other.name] = read_bytes(other)
    return source_from_files(files.items())


def source_from_files(files: Iterable[tuple[str, bytes]]) -> Source:
    """Unpack named files that belong together, and find the main one."""
    found: dict[str, bytes] = {}
    for name, data in files:
        _check_size(len(data), limits.FILE_BYTES, "MB in one file")
        found |= _members(data) if _is_archive(data) else {_base_name(name): unpacked(data)}
    mains = _main_files(list(found))
    if len(mains) != 1:
        raise InputError(
            f"holds {len(mains)} data files ({', '.join(mains or found) or 'none'}). Give one, "
            "with its companions: a shapefile's .shp and other parts, or edges and their nodes."
        )
    data = found.pop(mains[0])
    if not data.strip():
        raise InputError("is empty. Save or copy the file again.")
    return Source(mains[0], data, found)


def _main_files(names: list[str]) -> list[str]:
    if _GEODATABASE_CATALOGUE in names:
        return [_GEODATABASE_CATALOGUE]
    if links := [name for name in names if name.lower() == _GMNS_LINKS]:
        return links
    mains = [name for name in names if not _SIDE_FILE.search(name.lower())]
    # A lone picture or document goes on, to be refused by the name of its format.
    mains = mains or [name for name in names if re.search(r"\.(pdf|png|jpe?g)$", name.lower())]
    for unlikely in (re.compile(r"^(readme|licen[cs]e)", re.IGNORECASE), _NODE_FILE):
        mains = [name for name in mains if not unlikely.search(name)] or mains
    # Several shapefiles are one file's layers, which may stand again in other formats.
    shapefiles = [name for name in mains if name.lower().endswith(".shp")]
    stems = {name[:-4] for name in shapefiles}
    return shapefiles[:1] + [name for name in mains if name.rpartition(".")[0] not in stems]


def unpacked(data: bytes, limit: int | None = None) -> bytes:
    """Undo gzip or bzip2, if either was used."""
    limit = limit or limits.UNPACKED_BYTES
    if data[:2] == b"\x1f\x8b" or re.match(rb"BZh[1-9]1AY&SY", data):
        stream = io.BytesIO(data)
        try:
            with gzip.open(stream) if data[:1] == b"\x1f" else bz2.open(stream) as packed:
                # Measure a large one first: a small file can unpack to more than memory holds.
                size = len(data := packed.read(_UNPACKED_AT_ONCE))
                while size <= limit and (chunk := packed.read(2**22)):
                    size += len(chunk)
                if len(data) < size <= limit:
                    packed.seek(0)
                    data = packed.read()
        except _DAMAGED as error:
            raise InputError("is damaged or cut short. Copy the file again.") from error
        _check_size(size, limit, "MB or more, unpacked,")
    _check_size(len(data), limit, "MB of data")
    return data


def _is_archive(data: bytes) -> bool:
    """A spreadsheet is a zip too, but is read whole."""
    if data[:2] != b"PK" or data[2:4] not in (b"\x03\x04", b"\x05\x06"):
        return False
    with _open_zip(data) as archive:
        return not {"[Content_Types].xml", "mimetype"} & set(archive.namelist())


def _open_zip(data: bytes) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except _DAMAGED as error:
        raise InputError("is a damaged zip file. Copy or zip it again.") from error
    limits.check(len(archive.infolist()), limits.FILES_IN_ZIP, "files in a zip", "Zip fewer.")
    size = sum(member.file_size for member in archive.infolist())
    _check_size(size, limits.UNPACKED_BYTES, "MB, unpacked,")
    return archive


def zip_members(data: bytes) -> dict[str, bytes]:
    """Read a zip into memory, by the names that it gives. No path in it is ever followed."""
    with _open_zip(data) as archive:
        try:
            files = (member for member in archive.infolist() if not member.is_dir())
            return {file.filename: archive.open(file).read(file.file_size) for file in files}
        except _DAMAGED as error:
            raise InputError("is damaged or needs a password. Zip it again.") from error


def _members(data: bytes) -> dict[str, bytes]:
    found: dict[str, bytes] = {}
    members = zip_members(data)
    for path, content in members.items():
        name = _base_name(path)
        if name.startswith(".") or "__MACOSX" in path:
            continue
        if name.lower().endswith(".kmz") and f"{path[:-4]}.shp" in members:
            continue
        if name in found:
            raise InputError(f"holds two files named {name}. Zip only the one that you need.")
        if _is_archive(content):
            raise InputError(f"holds another zip, {name}. Unpack it first.")
        found[name] = content
    if len(found) == 1:
        return {name: unpacked(content) for name, content in found.items()}
    return found


def _base_name(name: str) -> str:
    return PurePosixPath(name.replace("\\", "/")).name


def _check_size(size: int, limit: int, what: str) -> None:
    limits.check(size / 2**20, limit / 2**20, what, "Cut the file down to the area that you need.")
