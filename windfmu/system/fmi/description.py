"""An FMU's model description and files, as far as they say what kind of FMU it is."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias

from windfmu.errors import InputError
from windfmu.fmu.compiler import host
from windfmu.fmu.markup import XmlElement as XmlElement
from windfmu.system.archives import files_of, open_archive, read_xml

InterfaceName: TypeAlias = Literal["co-simulation", "model-exchange"]
_ELEMENTS = {
    "co-simulation": "CoSimulation",
    "model-exchange": "ModelExchange",
    "scheduled-execution": "ScheduledExecution",
}


def flag(element: XmlElement, *names: str) -> bool:
    """Whether a Boolean attribute is true.

    Args:
        element: The element, or its attributes.
        *names: The attribute's spellings in the versions of FMI.
    """
    return any(element.get(name, "").strip().lower() in ("true", "1") for name in names)


def fmi_number(text: str) -> float:
    """Reads a number as FMI's files spell it, where "true" is 1 and "false" is 0.

    Raises:
        ValueError: If the text is no number.
    """
    return float({"true": 1, "false": 0}.get(text.strip().lower(), text))


def finite_numbers(element: XmlElement | None, *names: str) -> dict[str, float]:
    """Those of some attributes that are finite numbers, by their names.

    Args:
        element: The element, or None if the description lacks it.
        *names: The attributes to read.
    """
    if element is None:
        return {}
    found = {}
    for name in names:
        with suppress(ValueError):
            found[name] = float(element.get(name, ""))
    return {name: number for name, number in found.items() if math.isfinite(number)}


def platform_folders(version: int) -> list[str]:
    """The folders under binaries/ that suit this machine, with the usual one first.

    Args:
        version: The major version of FMI.
    """
    target = host()
    processor, system, *_ = target.triple.replace("macos.", "darwin-").split("-")
    as_in_fmi_3 = f"{processor}-{system}"
    if version < 3 and processor == "x86_64":
        return [target.folder, as_in_fmi_3]
    return [as_in_fmi_3, target.folder]


@dataclass(frozen=True)
class Description:
    """An FMU's model description as it was parsed, with the list of its files.

    Attributes:
        root: The top element of modelDescription.xml.
        entries: The paths of the files in the FMU.
        version: The major version of FMI.
        flaws: Departures from the standard that were read past.
    """

    root: XmlElement
    entries: list[str]
    version: int
    flaws: list[str]

    @property
    def offers(self) -> dict[str, XmlElement]:
        """Its interfaces, each with the element that holds its abilities."""
        if self.version > 1:
            found = {name: self.root.find(tag) for name, tag in _ELEMENTS.items()}
            return {name: element for name, element in found.items() if element is not None}
        if self.root.find("Implementation") is None:
            return {"model-exchange": self.root}
        return {"co-simulation": next(self.root.iter("Capabilities"), self.root)}

    @property
    def platforms(self) -> list[str]:
        """The folders under binaries/ that hold a file."""
        parts = (name.split("/") for name in self.entries if name.startswith("binaries/"))
        return sorted({part[1] for part in parts if len(part) > 2})

    def identifier(self, kind: str) -> str:
        """The modelIdentifier, which names its binary.

        Args:
            kind: One of the interfaces that it offers.
        """
        element = self.offers[kind] if self.version > 1 else self.root
        return str(element.get("modelIdentifier", ""))

    def chosen(self, wanted: InterfaceName | None) -> InterfaceName:
        """Chooses the interface to run it by.

        Args:
            wanted: The user's choice. Without one, co-simulation comes first.

        Raises:
            InputError: If it cannot be run that way.
        """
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
        clock = self.root.find("ModelVariables/Clock")
        if clock is not None:
            cause = f"it has clocks, such as {clock.get('name')}, which are not supported"
            raise InputError(f"{cause}; export it without clocks, or as FMI 2.0")
        return kind

    def binary(self, kind: str) -> str:
        """The entry that this machine would load.

        Args:
            kind: One of the interfaces that it offers.

        Raises:
            InputError: If it has none for this machine.
        """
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
        if here in others:
            lack = f"{wanted[0]} is missing"
        elif others:
            lack = f"it has: {', '.join(others)}"
        else:
            lack = "it has none at all"
        raise InputError(f"it has no binary for {here} ({lack}); ask for one")


def read_description(path: Path, origin: object) -> Description:
    """Parses the model description of an FMU of any version.

    Args:
        path: The FMU's file.
        origin: What errors call it.
    """
    flaws: list[str] = []
    with open_archive(path, origin) as archive:
        root = read_xml(archive, "modelDescription.xml", origin, flaws)
        entries = list(files_of(archive))
        if "sources/buildDescription.xml" in entries:
            # Nothing here needs it, but it is held to the same limits as the description.
            read_xml(archive, "sources/buildDescription.xml", origin, [])
    version = root.get("fmiVersion", "").strip()
    if not version.startswith(("1.", "2.", "3.")):
        raise InputError(origin, f"it is FMI {version or '?'}; export it as FMI 2.0 or 3.0")
    return Description(root, entries, int(version[0]), flaws)
