"""The files inside an SSP archive, found by the addresses that its descriptions give."""

import hashlib
import posixpath
import re
import tempfile
import zipfile
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from windfmu.cache import cache_folder
from windfmu.errors import InputError, suggest
from windfmu.system.archives import (
    Tally,
    files_of,
    open_archive,
    read_document,
    read_xml,
    refusing_damage,
)
from windfmu.system.interface import Interface, read_interface

MAIN_DESCRIPTION = "SystemStructure.ssd"


class Package:
    """An open archive. Those nested in it count toward the same limits."""

    def __init__(self, path: Path, name: str, tally: Tally, cleanup: ExitStack) -> None:
        self.path, self.name, self._tally, self._cleanup = path, name, tally, cleanup
        self._archive = cleanup.enter_context(open_archive(path, name, tally))
        self.files = files_of(self._archive)
        self._roots: dict[str, Any] = {}
        self._nested: dict[str, Package] = {}
        self._interface: Interface | None = None

    def xml(self, entry: str, tag: str = "") -> Any:
        if entry not in self._roots:
            self._roots[entry] = read_xml(self._archive, entry, self.name)
        if tag and (found := tag_of(self._roots[entry])) != tag:
            raise InputError(self.name, entry, f"it holds a {found}, where a {tag} is needed")
        return self._roots[entry]

    def document(self, entry: str) -> bytes:
        return read_document(self._archive, entry, self.name)

    def test(self) -> None:
        """Reads every entry, to find damage."""
        if damaged := self._archive.testzip():
            raise zipfile.BadZipFile(f"{damaged} is damaged")

    def fmus(self) -> list["Package"]:
        """The FMUs that have been opened inside it, at any depth."""
        return [
            fmu
            for each in self._nested.values()
            for fmu in ([each] if "modelDescription.xml" in each.files else each.fmus())
        ]

    def main_description(self) -> "Address":
        found = [name for name in self.files if name.lower().endswith(".ssd")]
        if MAIN_DESCRIPTION not in found and len(found) != 1:
            others = f"; give that name to one of {', '.join(found[:10])}" if found else ""
            raise InputError(self.name, f"it holds no {MAIN_DESCRIPTION}{others}")
        return Address(self, found[0] if len(found) == 1 else MAIN_DESCRIPTION)

    def interface(self) -> Interface:
        """Of a package that is an FMU."""
        self._interface = self._interface or read_interface(self.path, self.name)
        return self._interface

    def nested(self, entry: str) -> "Package":
        if entry not in self._nested:
            name = f"{self.name}: {entry}" if self.name else entry
            with refusing_damage(name):
                path = _cached_copy(self._archive, self.files[entry], name)
            self._nested[entry] = Package(path, name, self._tally, self._cleanup)
        return self._nested[entry]


def _cached_copy(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, origin: str) -> Path:
    """A nested archive, kept under its content's hash. Processes may race for it safely."""
    parent, content_hash = cache_folder() / "unpacked", hashlib.sha256()
    name = re.sub(r"[^\w.-]", "_", entry.filename.replace("\\", "/").rpartition("/")[2], flags=re.A)
    try:
        parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".", dir=parent) as folder:
            scratch = Path(folder, "copy")
            with archive.open(entry) as content, scratch.open("wb") as copy:
                while block := content.read(2**20):
                    content_hash.update(block)
                    copy.write(block)
            with open_archive(scratch, origin):  # what is refused does not stay in the cache
                path = parent / content_hash.hexdigest()[:24] / name[-100:]
            if not path.exists():
                path.parent.mkdir(exist_ok=True)
                scratch.replace(path)
    except OSError as error:
        cause = f"cannot unpack it into {parent}: {error.strerror}; set WINDFMU_CACHE"
        raise InputError(origin, cause) from None
    return path


@dataclass(frozen=True)
class Address:
    """A file in a package. With no entry, the package's top."""

    package: Package
    entry: str = ""
    fragment: str = field(default="", compare=False)

    def follow(self, source: str) -> "Address":
        """The file that a relative URI names. Nothing outside the package is ever opened."""
        path, _, fragment = source.replace("\\", "/").partition("#")
        folder = posixpath.dirname(self.entry)
        spellings = [posixpath.normpath(posixpath.join(folder, p)) for p in (unquote(path), path)]
        if re.match(r"[A-Za-z][\w+.-]*:|/|\.\.(/|$)", spellings[0]) or re.match(r"[\w+.-]+:", path):
            cause = f"the source {source!r} lies outside the archive; ask for a file that holds it"
            raise InputError(cause)
        for entry in spellings:
            if entry in self.package.files:
                return Address(self.package, entry, unquote(fragment))
        raise InputError(f"the archive holds no {source}; {suggest(path, self.package.files)}")

    def xml(self, tag: str = "") -> Any:
        return self.package.xml(self.entry, tag)

    def opened(self) -> Package:
        return self.package.nested(self.entry)


def tag_of(element: Any) -> str:
    """Without its namespace, which differs between the standard's drafts."""
    return str(element.tag).rpartition("}")[2]


def children(element: Any, path: str) -> list[Any]:
    """The elements along a path such as "Units/Unit", in any namespace."""
    return list(element.iterfind("/".join(f"{{*}}{step}" for step in path.split("/"))))


def required(element: Any, key: str) -> str:
    if (text := element.get(key)) is None:
        raise InputError(f"line {element.sourceline}", f"{tag_of(element)} lacks its {key}")
    return str(text)
