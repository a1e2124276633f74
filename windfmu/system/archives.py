"""Opens other people's zip files and XML, within limits that are checked first."""

import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from typing import IO, Any

from lxml import etree

from windfmu.errors import InputError

LARGEST_CONTENT = 4 * 10**9
MOST_ENTRIES = 100_000
LARGEST_XML = 256 * 2**20


def _check(archive: zipfile.ZipFile, origin: object) -> None:
    entries = archive.infolist()
    if len(entries) >= MOST_ENTRIES:
        raise InputError(origin, f"it has {len(entries):,} entries; the limit is {MOST_ENTRIES:,}")
    if (size := sum(entry.file_size for entry in entries)) >= LARGEST_CONTENT:
        raise InputError(origin, f"it unpacks to {size / 1e9:.1f} GB; the limit is 4 GB")
    for entry in entries:
        path = PureWindowsPath(entry.filename)  # knows both kinds of slash, and drives
        if path.anchor or ".." in path.parts:
            raise InputError(
                origin, f"the entry {entry.filename!r} has a path that leaves its folder"
            )


@contextmanager
def open_archive(file: Path | IO[bytes], origin: object) -> Iterator[zipfile.ZipFile]:
    """The checked archive. Damage that shows while it is read is reported as bad input, too."""
    try:
        try:
            archive = zipfile.ZipFile(file)
        except OSError as error:
            raise InputError(origin, f"cannot be read: {error.strerror or error}") from None
        with archive:
            _check(archive, origin)
            if any(entry.flag_bits & 1 for entry in archive.infolist()):
                raise InputError(origin, "it is protected by a password; ask for a plain copy")
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        cause = f"it is not a sound zip archive ({error}); ask for a new copy"
        raise InputError(origin, cause) from None


def unpack(file: Path | IO[bytes], folder: Path, origin: object) -> None:
    with open_archive(file, origin) as archive:
        for entry in archive.infolist():
            target = folder.joinpath(*PureWindowsPath(entry.filename).parts)
            is_folder = entry.filename.endswith(("/", "\\"))
            try:
                (target if is_folder else target.parent).mkdir(parents=True, exist_ok=True)
                if not is_folder:
                    with archive.open(entry) as content, target.open("wb") as copy:
                        shutil.copyfileobj(content, copy)
            except OSError as error:
                cause = f"cannot unpack {entry.filename!r} into {folder}: {error.strerror}"
                raise InputError(origin, cause) from None


def read_xml(archive: zipfile.ZipFile, name: str, origin: object) -> Any:
    """The root element of an entry. XML with entity definitions is refused."""
    if name not in archive.namelist():
        raise InputError(origin, f"it holds no {name}")
    if archive.getinfo(name).file_size > LARGEST_XML:
        raise InputError(origin, name, "it is past the limit of 256 MB")
    return parse_xml(archive.read(name), f"{origin}: {name}")


def parse_xml(content: bytes, origin: object) -> Any:
    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True)
    refusal = InputError(origin, "XML with entity definitions is refused; remove its DOCTYPE")
    if b"<!ENTITY" in content:
        raise refusal
    try:
        root = etree.fromstring(content, parser)
    except etree.XMLSyntaxError as error:
        raise InputError(origin, f"it is not well-formed XML: {error.msg}") from None
    definitions = root.getroottree().docinfo.internalDTD
    if definitions is not None and definitions.entities():
        raise refusal
    return root
