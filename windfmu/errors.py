"""The errors that users are meant to read."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input, refused before anything is changed. The command line exits with 2.

    The parts go from the widest place to the cause: file, key or row, then cause and remedy.
    """

    def __init__(self, *parts: object) -> None:
        super().__init__(": ".join(str(part) for part in parts if part not in (None, "")))


class RunError(RuntimeError):
    """Work that failed part-way. The command line exits with 1."""


def suggest(name: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else the choices."""
    choices = list(known)
    by_lower_case = {choice.lower(): choice for choice in choices}
    if close := difflib.get_close_matches(name.lower(), by_lower_case, n=1):
        return f"did you mean {by_lower_case[close[0]]}?"
    if not choices:
        return "there is none to choose from"
    more = ", ..." if len(choices) > 20 else ""
    return f"choose from {', '.join(choices[:20])}{more}"
