"""Opens other people's zip files and XML, within limits that are checked first."""

import errno
import os
import re
import shutil
import stat
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from lxml import etree

from windfmu.errors import InputError

LARGEST_CONTENT = 4 * 10**9  # bytes, once unpacked
MOST_ENTRIES = 100_000
LARGEST_XML = 256 * 2**20  # bytes
_LEAVES = re.compile(r"\A[/\\]|(\A|[/\\])(\.\.([/\\]|\Z)|.:)", re.DOTALL)  # a root, .. or a drive
_NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EROFS, errno.EACCES)
# Facts of the zip format. The Zip64 end record holds the count of entries at its byte 32, and the
# locator follows it. After them come only the plain end record, and a comment of up to 64 kB.
_ZIP64_COUNT = re.compile(rb"PK\x06\x06.{28}(.{8}).{16}PK\x06\x07", re.DOTALL)
_TAIL_BYTES = 2**17
_ENCRYPTED_FLAG = 1
_UNIX_MODE_SHIFT = 16  # an entry's mode lies in the upper half of its external attributes


@dataclass
class Tally:
    """What some archives hold together. One serves an archive and all that are nested in it."""

    entries: int = 0
    size: int = 0

    def add(self, entries: int, size: int, origin: object) -> None:
        """Counts one more archive, and refuses it if the totals reach a limit.

        Args:
            entries: How many entries it has.
            size: What they unpack to, in bytes.
            origin: Its name in a message.
        """
        subject = "with what comes before it, it" if self.entries else "it"
        self.entries += entries
        self.size += size
        if self.entries >= MOST_ENTRIES:
            cause = f"{subject} has {self.entries:,} entries; the limit is {MOST_ENTRIES:,}"
            raise InputError(origin, cause)
        if self.size >= LARGEST_CONTENT:
            cause = f"{subject} unpacks to {self.size / 1e9:.1f} GB; the limit is 4 GB"
            raise InputError(origin, cause)


def _stated_entries(file: Path | IO[bytes]) -> int:
    """The count in a Zip64 end record, so that a list of millions need not be read first."""
    with file.open("rb") if isinstance(file, Path) else nullcontext(file) as stream:
        length = stream.seek(0, os.SEEK_END)
        stream.seek(max(length - _TAIL_BYTES, 0))
        counts = _ZIP64_COUNT.findall(stream.read())
    return int.from_bytes(counts[-1], "little") if counts else 0


def _check_entry(entry: zipfile.ZipInfo, origin: object) -> None:
    """Refuses an entry that is not safe to unpack, or that cannot be."""
    if _LEAVES.search(entry.filename):
        cause = f"the entry {entry.filename!r} has a path that leaves its folder"
        raise InputError(origin, f"{cause}; ask for a new copy")
    if entry.flag_bits & _ENCRYPTED_FLAG:
        raise InputError(origin, "it is protected by a password; ask for a plain copy")
    # FMI and SSP allow no other methods, and zipfile expands the others without a bound.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        cause = f"the entry {entry.filename!r} has a compression that FMI and SSP do not allow"
        raise InputError(origin, f"{cause}; zip it again with Deflate")
    if entry.header_offset < 0:
        raise zipfile.BadZipFile("its start is missing")


@contextmanager
def open_archive(
    file: Path | IO[bytes], origin: object, tally: Tally | None = None
) -> Iterator[zipfile.ZipFile]:
    """Opens a zip archive, and checks it. Damage that shows while it is read is bad input too.

    Args:
        file: Its path, or its content as an open file.
        origin: Its name in a message.
        tally: What the archives around it hold, if it is nested in others.
    """
    with refusing_damage(origin):
        try:
            Tally().add(_stated_entries(file), 0, origin)
            archive = zipfile.ZipFile(file)
        except OSError as error:
            raise InputError(origin, f"cannot be read: {error.strerror or error}") from None
        except InputError:  # it is a ValueError too
            raise
        except ValueError as error:
            raise zipfile.BadZipFile(error) from None
        with archive:
            entries = archive.infolist()
            (tally or Tally()).add(len(entries), sum(each.file_size for each in entries), origin)
            for entry in entries:
                _check_entry(entry, origin)
            yield archive


@contextmanager
def refusing_damage(origin: object) -> Iterator[None]:
    """Turns the errors that a damaged archive causes into an `InputError` that names `origin`."""
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeError) as error:
        cause = f"it is not a sound zip archive ({error or 'it ends early'}); ask for a new copy"
        raise InputError(origin, cause) from None


def _parts(entry: zipfile.ZipInfo) -> list[str]:
    """The folders and the name in an entry's path."""
    return [part for part in entry.filename.replace("\\", "/").split("/") if part not in ("", ".")]


def _is_folder(entry: zipfile.ZipInfo) -> bool:
    return entry.filename.endswith(("/", "\\"))


def files_of(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    """The files, by the paths that they unpack to. Some tools write backslashes, or ./ first."""
    return {"/".join(_parts(entry)): entry for entry in archive.infolist() if not _is_folder(entry)}


def _unpack_entry(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, target: Path) -> None:
    if _is_folder(entry):
        target.mkdir(parents=True, exist_ok=True)
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    with archive.open(entry) as content, target.open("wb") as copy:
        shutil.copyfileobj(content, copy)
    mode = entry.external_attr >> _UNIX_MODE_SHIFT
    if mode & stat.S_IXUSR:  # a program that the FMU may start
        target.chmod(0o755)


def unpack(
    file: Path | IO[bytes], folder: Path, origin: object, without: tuple[str, ...] = ()
) -> None:
    """Checks a zip archive, and unpacks it into a folder.

    Args:
        file: Its path, or its content as an open file.
        folder: Where its entries go.
        origin: Its name in a message.
        without: Entries whose paths start with one of these are left packed.
    """
    with open_archive(file, origin) as archive:
        for entry in archive.infolist():
            if entry.filename.startswith(without):
                continue
            try:
                _unpack_entry(archive, entry, folder.joinpath(*_parts(entry)))
            except OSError as error:
                cause = f"cannot unpack {entry.filename!r} into {folder}: {error.strerror}"
                if error.errno in _NO_ROOM:
                    cause += "; choose another folder with --work-folder"
                raise InputError(origin, cause) from None


def read_document(archive: zipfile.ZipFile, name: str, origin: object) -> bytes:
    """The content of an entry that is to be parsed in memory, and so must not be huge.

    Args:
        archive: What `open_archive` gave.
        name: The entry's path.
        origin: The archive's name in a message.
    """
    files = files_of(archive)
    if name not in files:
        deeper = [each for each in files if each.endswith(f"/{name}")]
        remedy = f"; zip the folder's content, not the folder ({deeper[0]})" if deeper else ""
        raise InputError(origin, f"it holds no {name}{remedy}")
    if files[name].file_size > LARGEST_XML:
        raise InputError(origin, name, "it is past the limit of 256 MB")
    with refusing_damage(origin):
        return archive.read(files[name])


def read_xml(
    archive: zipfile.ZipFile, name: str, origin: object, flaws: list[str] | None = None
) -> Any:
    """The root element of an entry. The arguments are those of `read_document` and `parse_xml`."""
    return parse_xml(read_document(archive, name, origin), name, origin, flaws)


def _parser(recover: bool) -> Any:
    return etree.XMLParser(
        resolve_entities=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
        recover=recover,
    )


def _without_undeclared_prefixes(content: bytes) -> Any:
    """The root of XML that uses undeclared prefixes, whose elements get a made-up namespace."""
    root = etree.fromstring(content, _parser(recover=True))
    for element in root.iter("*"):
        name = element.tag.rpartition("}")[2]
        if ":" in name:  # the parser leaves a prefix that it does not know in the name
            element.tag = f"{{urn:undeclared}}{name.partition(':')[2]}"
    return root


def parse_xml(content: bytes, name: str, origin: object, flaws: list[str] | None = None) -> Any:
    """The root element of an XML document. Entity definitions are refused, as they can be bombs.

    Args:
        content: The document.
        name: Its name in a message.
        origin: The name of its archive in a message.
        flaws: If given, a namespace prefix that was not declared is noted here, and read past.
    """
    refusal = InputError(origin, name, "XML with entity definitions is refused; remove its DOCTYPE")
    letters = content.replace(b"\0", b"")  # UTF-16 and UTF-32 pad them with zeros
    if b"<!DOCTYPE" in letters and b"<!ENTITY" in letters:
        raise refusal
    parser = _parser(recover=False)
    try:
        root = etree.fromstring(content, parser)
    except etree.XMLSyntaxError as error:
        found = {each.type_name for each in parser.error_log.filter_from_errors()}
        if flaws is None or found != {"NS_ERR_UNDEFINED_NAMESPACE"}:
            raise InputError(origin, name, f"it is not well-formed XML: {error.msg}") from None
        flaws.append(f"{name} uses a namespace prefix that it does not declare")
        root = _without_undeclared_prefixes(content)
    definitions = root.getroottree().docinfo.internalDTD
    if definitions is not None and definitions.entities():
        raise refusal
    return root
