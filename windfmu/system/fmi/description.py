"""An FMU's model description and files, as far as they say what kind of FMU it is."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeAlias

from windfmu.errors import InputError
from windfmu.fmu.compiler import host
from windfmu.system.archives import files_of, open_archive, read_xml

InterfaceName: TypeAlias = Literal["co-simulation", "model-exchange"]
_ELEMENTS = {
    "co-simulation": "CoSimulation",
    "model-exchange": "ModelExchange",
    "scheduled-execution": "ScheduledExecution",
}


def flag(element: Any, *names: str) -> bool:
    """Whether a Boolean attribute is true, under any of its spellings."""
    return any(element.get(name, "").strip().lower() in ("true", "1") for name in names)


def platform_folders(version: int) -> list[str]:
    """Those under binaries/ that suit this machine, the version's usual one first."""
    target = host()
    processor, system, *_ = target.triple.replace("macos.", "darwin-").split("-")
    folders = [f"{processor}-{system}", target.folder]
    return folders[::-1] if version < 3 and processor == "x86_64" else folders


@dataclass(frozen=True)
class Description:
    root: Any
    entries: list[str]
    version: int
    flaws: list[str]
    """Departures from the standard that were read past."""

    @property
    def offers(self) -> dict[str, Any]:
        """Its interfaces, each with the element that holds its abilities."""
        if self.version > 1:
            found = {name: self.root.find(tag) for name, tag in _ELEMENTS.items()}
            return {name: element for name, element in found.items() if element is not None}
        if self.root.find("Implementation") is None:
            return {"model-exchange": self.root}
        return {"co-simulation": next(self.root.iter("Capabilities"), self.root)}

    @property
    def platforms(self) -> list[str]:
        parts = (name.split("/") for name in self.entries if name.startswith("binaries/"))
        return sorted({part[1] for part in parts if part[2:]})

    def identifier(self, kind: str) -> str:
        element = self.offers[kind] if self.version > 1 else self.root
        return str(element.get("modelIdentifier", ""))

    def chosen(self, wanted: InterfaceName | None) -> InterfaceName:
        """The interface to run it by. Refuses what cannot be run, by its name."""
        offers = self.offers
        kind = wanted or ("co-simulation" if "co-simulation" in offers else "model-exchange")
        if not offers.keys() - {"scheduled-execution"}:
            cause = "it offers scheduled execution only" if offers else "it names no interface"
            raise InputError(f"{cause}; export it for co-simulation or model exchange")
        if kind not in offers:
            other = next(iter(offers))
            raise InputError(f'it offers {other} and not {kind}; set interface = "{other}"')
        if (self.version, kind) == (1, "model-exchange"):
            cause = "FMI 1.0 model exchange is not supported"
            raise InputError(f"{cause}; export it as FMI 2.0 or 3.0, or for co-simulation")
        if clocks := [each.get("name") for each in self.root.iterfind("ModelVariables/Clock")]:
            cause = f"it has clocks, such as {clocks[0]}, which are not supported"
            raise InputError(f"{cause}; export it without clocks, or as FMI 2.0")
        return kind

    def binary(self, kind: str) -> str:
        """The entry that this machine would load."""
        identifier, folders = self.identifier(kind), platform_folders(self.version)
        if not re.fullmatch(r"[^/\\:]+", identifier):  # it becomes part of the library's path
            cause = f"its modelIdentifier {identifier!r} is not a plain name; ask for a new export"
            raise InputError(cause)
        wanted = [f"binaries/{folder}/{identifier}{host().suffix}" for folder in folders]
        any_case = {entry.lower(): entry for entry in self.entries}  # as Windows would find it
        for entry in wanted:
            if entry.lower() in any_case:
                return entry if entry in self.entries else any_case[entry.lower()]
        here, others = folders[0], self.platforms
        lack = f"{wanted[0]} is missing" if here in others else f"it has: {', '.join(others)}"
        cause = f"it has no binary for {here} ({lack if others else 'it has none at all'})"
        raise InputError(f"{cause}; ask for one")


def read_description(path: Path, origin: object) -> Description:
    flaws: list[str] = []
    with open_archive(path, origin) as archive:
        root = read_xml(archive, "modelDescription.xml", origin, flaws)
        entries = list(files_of(archive))
        if "sources/buildDescription.xml" in entries:
            read_xml(archive, "sources/buildDescription.xml", origin, [])
    version = root.get("fmiVersion", "").strip()
    if not version.startswith(("1.", "2.", "3.")):
        raise InputError(origin, f"it is FMI {version or '?'}; export it as FMI 2.0 or 3.0")
    return Description(root, entries, int(version[0]), flaws)
