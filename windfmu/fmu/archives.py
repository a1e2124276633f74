"""Zip files that are the same, byte for byte, whenever their content is."""

import io
import zipfile
from collections.abc import Mapping

# Fixed, so that the machine which builds an archive leaves no mark on it.
_UNIX = 3
_REGULAR_FILE = 0o100644 << 16  # rw-r--r--, where zip keeps Unix's mode


def zipped(files: Mapping[str, bytes]) -> bytes:
    """Packs files into a zip archive.

    Args:
        files: The content of each entry, by its path.
    """
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in sorted(files):
            entry = zipfile.ZipInfo(name)
            entry.create_system = _UNIX
            entry.external_attr = _REGULAR_FILE
            archive.writestr(entry, files[name], zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
