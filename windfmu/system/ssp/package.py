"""The files inside an SSP archive, found by the addresses that its descriptions give."""

import hashlib
import posixpath
import re
import tempfile
import zipfile
from collections.abc import Collection
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any
from urllib.parse import unquote

from windfmu.cache import cache_folder, sha256_of
from windfmu.errors import InputError, listing, suggest
from windfmu.eviction import KEY_DIGITS, count_in, keep
from windfmu.system.archives import (
    LARGEST_XML,
    Tally,
    files_of,
    open_archive,
    parse_xml,
    read_document,
    refusing_damage,
)
from windfmu.system.interface import Interface, read_interface

MAIN_DESCRIPTION = "SystemStructure.ssd"
_MOST_LISTED = 10  # names in a message
_LONGEST_NAME = 100  # of a file in the cache
_BLOCK_BYTES = 2**20
_OUTSIDE = re.compile(r"[A-Za-z][\w+.-]*:|/|\.\.(/|$)")  # a scheme or a drive, a root, or ..
_SCHEME = re.compile(r"[\w+.-]+:")


class Package:
    """An open archive: an SSP file, or an FMU or another SSP file inside one.

    Args:
        path: Its file.
        name: Its name in a message. The outermost has none, as its reader adds the file's name.
        tally: Counts it and all that are nested in it toward the same limits.
        cleanup: Closes it, and those nested in it.
        flaws: The list of the package around it, if there is one.

    Attributes:
        files: The paths of its entries.
        flaws: The departures from the standard that were read past, here and in nested packages.
    """

    def __init__(
        self,
        path: Path,
        name: str,
        tally: Tally,
        cleanup: ExitStack,
        flaws: list[str] | None = None,
    ) -> None:
        self.path = path
        self.name = name
        self._tally = tally
        self._cleanup = cleanup
        self.flaws = [] if flaws is None else flaws
        self._roots: dict[str, Any] = {}
        self._nested: dict[str, Package] = {}
        self._interface: Interface | None = None
        self.files = self._open()

    def _open(self) -> Collection[str]:
        self._archive = self._cleanup.enter_context(open_archive(self.path, self.name, self._tally))
        self._entries = files_of(self._archive)
        return self._entries

    def has(self, entry: str) -> bool:
        """Whether it holds a file of this path."""
        return entry in self.files

    def xml(self, entry: str, tag: str = "") -> Any:
        """The root element of an entry. If a `tag` is given, any other root is refused."""
        if entry not in self._roots:
            self._roots[entry] = parse_xml(self.document(entry), entry, self.name, self.flaws)
        root = self._roots[entry]
        if tag and tag_of(root) != tag:
            raise InputError(
                self.name, entry, f"it holds a {tag_of(root)}, where a {tag} is needed"
            )
        return root

    def document(self, entry: str) -> bytes:
        """The content of an entry that is small enough to read into memory."""
        return read_document(self._archive, entry, self.name)

    def file(self, entry: str, name: str, is_archive: bool) -> Path:
        """An entry as a file that outlasts the package.

        Args:
            entry: Its path in the package.
            name: Its name in a message.
            is_archive: Whether it must pass the checks of a zip archive.
        """
        with refusing_damage(name), self._archive.open(self._entries[entry]) as content:
            return _cached_copy(content, entry, name, is_archive)

    def test(self) -> None:
        """Reads every entry, to find damage."""
        if damaged := self._archive.testzip():
            raise zipfile.BadZipFile(f"{damaged} is damaged")

    def fmus(self) -> list["Package"]:
        """The FMUs that have been opened inside it, at any depth."""
        fmus = []
        for nested in self._nested.values():
            if "modelDescription.xml" in nested.files:
                fmus.append(nested)
            else:
                fmus += nested.fmus()
        return fmus

    def main_description(self) -> "Address":
        """The address of SystemStructure.ssd, or of the only .ssd file if it has another name."""
        found = [name for name in self.files if name.lower().endswith(".ssd")]
        if not found and any(name.endswith("OspSystemStructure.xml") for name in self.files):
            raise InputError(self.name, "OSP system files are not supported; ask for it as SSP")
        if MAIN_DESCRIPTION not in found and len(found) != 1:
            cause = f"it holds no {MAIN_DESCRIPTION}"
            if found:
                cause += f"; give that name to one of {listing(found, _MOST_LISTED)}"
            raise InputError(self.name, cause)
        return Address(self, found[0] if len(found) == 1 else MAIN_DESCRIPTION)

    def interface(self) -> Interface:
        """The model description of a package that is an FMU."""
        self._interface = self._interface or read_interface(self.path, self.name)
        return self._interface

    def nested(self, entry: str) -> "Package":
        """An entry that is an archive itself, opened. Each is opened once."""
        if entry not in self._nested:
            name = f"{self.name}: {entry}" if self.name else entry
            path = self.file(entry, name, is_archive=True)
            self._nested[entry] = Package(path, name, self._tally, self._cleanup, self.flaws)
        return self._nested[entry]


class Folder(Package):
    """An SSP file that lies unpacked. It may hold much else, so it is not searched."""

    def _open(self) -> Collection[str]:
        near = [*self.path.glob("*"), *self.path.glob("resources/*")]
        return [each.relative_to(self.path).as_posix() for each in near]

    def has(self, entry: str) -> bool:
        with suppress(OSError, ValueError):
            return (self.path / entry).is_file()
        return False

    def document(self, entry: str) -> bytes:
        try:
            if (self.path / entry).stat().st_size > LARGEST_XML:
                raise InputError(entry, "it is past the limit of 256 MB")
            return (self.path / entry).read_bytes()
        except OSError as error:
            raise InputError(entry, f"cannot be read: {error.strerror}") from None

    def file(self, entry: str, name: str, is_archive: bool) -> Path:
        return (self.path / entry).absolute()

    def test(self) -> None:
        """Plain files have no checksum."""


def _cached_copy(content: IO[bytes], entry: str, origin: str, is_archive: bool) -> Path:
    """A nested file, kept under its content's hash. Processes may race for it safely."""
    parent = cache_folder() / "unpacked"
    content_hash = hashlib.sha256()
    name = re.sub(r"[^\w.-]", "_", posixpath.basename(entry), flags=re.ASCII)[-_LONGEST_NAME:]
    try:
        parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".", dir=parent) as folder:
            scratch = Path(folder, "copy")
            with scratch.open("wb") as copy:
                while block := content.read(_BLOCK_BYTES):
                    content_hash.update(block)
                    copy.write(block)
            if is_archive:
                with open_archive(scratch, origin):
                    pass  # opening checks it, so that what is refused does not stay in the cache
            path = parent / content_hash.hexdigest()[:KEY_DIGITS] / name
            keep(path.parent)
            if not path.exists() or sha256_of(path) != content_hash.hexdigest():
                path.parent.mkdir(exist_ok=True)
                scratch.replace(path)
                count_in(path)
    except OSError as error:
        cause = f"cannot unpack it into {parent}: {error.strerror}; set WINDFMU_CACHE"
        raise InputError(origin, cause) from None
    return path


@dataclass(frozen=True)
class Address:
    """A file in a package.

    Attributes:
        package: The package.
        entry: The file's path in it. If that is empty, this is the package's top.
        fragment: What followed "#" in the URI, such as a description inside a nested SSP file.
    """

    package: Package
    entry: str = ""
    fragment: str = field(default="", compare=False)

    def follow(self, source: str) -> "Address":
        """The file that a relative URI names. Nothing outside the package is ever opened."""
        path, _, fragment = source.replace("\\", "/").partition("#")
        folder = posixpath.dirname(self.entry)
        decoded = posixpath.normpath(posixpath.join(folder, unquote(path)))
        verbatim = posixpath.normpath(posixpath.join(folder, path))  # if a tool left % unescaped
        if _OUTSIDE.match(decoded) or _SCHEME.match(path):
            cause = f"the source {source!r} lies outside the archive; ask for a file that holds it"
            raise InputError(cause)
        for entry in (decoded, verbatim):
            if self.package.has(entry):
                return Address(self.package, entry, unquote(fragment))
        raise InputError(f"the archive holds no {source}; {suggest(path, self.package.files)}")

    def xml(self, tag: str = "") -> Any:
        """The file's root element. If a `tag` is given, any other root is refused."""
        return self.package.xml(self.entry, tag)

    def opened(self) -> Package:
        """The file as a package of its own."""
        return self.package.nested(self.entry)


def tag_of(element: Any) -> str:
    """An element's tag without its namespace, which differs between the standard's drafts."""
    return str(element.tag).rpartition("}")[2]


def children(element: Any, path: str) -> list[Any]:
    """The elements along a path such as "Units/Unit", in any namespace."""
    in_any_namespace = "/".join("{*}" + step for step in path.split("/"))
    return list(element.iterfind(in_any_namespace))


def required(element: Any, key: str) -> str:
    """The text of an attribute that an element must have."""
    text = element.get(key)
    if text is None:
        raise InputError(f"line {element.sourceline}", f"{tag_of(element)} lacks its {key}")
    return str(text)
