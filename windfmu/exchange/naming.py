"""Names that every tool takes."""

import re
import unicodedata
from collections.abc import Iterable

# Windows allows no file of these names, whatever its suffix.
_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)
_LONGEST = 80  # characters, since a name becomes part of a path


def plain(name: str, taken: Iterable[str] = ()) -> str:
    """Makes an ASCII identifier that is like a name, and can name a file on any system.

    Args:
        name: Any text.
        taken: Names that it must differ from, even where case does not count.
    """
    decomposed = unicodedata.normalize("NFKD", name)
    without_accents = "".join(c for c in decomposed if not unicodedata.combining(c))
    stem = re.sub(r"\W+", "_", without_accents, flags=re.ASCII)[:_LONGEST]
    if not stem[:1].isalpha() or _DEVICE.fullmatch(stem):
        stem = f"c_{stem}"
    used = {each.lower() for each in taken}
    found, number = stem, 1
    while found.lower() in used:
        number += 1
        found = f"{stem}_{number}"
    return found


def plain_names(names: Iterable[str]) -> dict[str, str]:
    """Gives each name a distinct identifier. One that is fit already is kept.

    Args:
        names: The names. Of two that differ only in case, the first is kept.
    """
    order = list(names)
    kept = {name.lower(): name for name in reversed(order) if plain(name) == name}
    found = {name: name for name in kept.values()}
    for name in order:
        if name not in found:
            found[name] = plain(name, found.values())
    return {name: found[name] for name in order}
