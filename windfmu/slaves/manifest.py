"""What a slave's FMU says of the packages that it needs."""

import json
import zipfile
from dataclasses import asdict, dataclass
from pathlib import Path

MANIFEST_NAME = "windfmu_packages.json"


@dataclass(frozen=True)
class PackageList:
    """The Python packages that a slave needs, by the names that they are imported by.

    Attributes:
        required: Those that it cannot run without.
        optional: Those that it imports only under an `if` or a `try`.
    """

    required: list[str]
    optional: list[str]

    def __str__(self) -> str:
        text = "Python in the importing process"
        if self.required:
            text += f", with {', '.join(self.required)}"
        if self.optional:
            text += f", and perhaps {', '.join(self.optional)}"
        return text

    def to_bytes(self) -> bytes:
        """The content of the FMU's manifest."""
        return json.dumps(asdict(self)).encode()


def packages_in(fmu: Path) -> PackageList | None:
    """What the slaves in an FMU need, which may be a whole system. It is None if it has none."""
    required: set[str] = set()
    optional: set[str] = set()
    with zipfile.ZipFile(fmu) as archive:
        entries = [name for name in archive.namelist() if name.endswith(f"/{MANIFEST_NAME}")]
        try:
            for entry in entries:
                listed = json.loads(archive.read(entry))
                required.update(filter(str.isidentifier, listed["required"]))
                optional.update(filter(str.isidentifier, listed["optional"]))
        except (ValueError, KeyError, TypeError):  # not as windfmu writes it
            return None
    return PackageList(sorted(required), sorted(optional - required)) if entries else None
