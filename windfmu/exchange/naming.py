"""Names that every tool takes."""

import re
import unicodedata
from collections.abc import Iterable

# Windows allows no file of these names, whatever its suffix.
_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)
_LONGEST = 80


def plain(name: str, taken: Iterable[str] = ()) -> str:
    """An identifier like the name. It differs from those taken, even where case does not count."""
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c)
    )
    stem = re.sub(r"\W+", "_", letters, flags=re.ASCII)[:_LONGEST]
    if not stem[:1].isalpha() or _DEVICE.fullmatch(stem):
        stem = f"c_{stem}"
    found, number, used = stem, 1, {each.lower() for each in taken}
    while found.lower() in used:
        number += 1
        found = f"{stem}_{number}"
    return found


def plain_names(names: Iterable[str]) -> dict[str, str]:
    """A distinct identifier for each name. One that is fit already is kept."""
    order = list(names)
    kept = {name.lower(): name for name in reversed(order) if plain(name) == name}
    found = {name: name for name in kept.values()}
    for name in order:
        if name not in found:
            found[name] = plain(name, found.values())
    return {name: found[name] for name in order}
