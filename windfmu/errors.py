"""The errors that users are meant to read."""

import difflib
from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """Bad input, refused before anything is changed. The command line exits with 2.

    The parts go from the widest place to the cause: file, key or row, then cause and remedy.
    """

    def __init__(self, *parts: object) -> None:
        super().__init__(": ".join(str(part) for part in parts if part not in (None, "")))


class RunError(RuntimeError):
    """Work that failed part-way, with its `result` so far if any. The command line exits with 1."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a run, whose `result` holds the rows so far."""

    def __init__(self, result: Any) -> None:
        super().__init__()
        self.result = result


class RunWarning(UserWarning):
    """A run reached its end, but its results are in doubt."""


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


def flaw_notes(subject: str, flaws: list[str]) -> list[str]:
    """One note for all the departures from a standard that were read past, if there are any."""
    more = f"; and {len(flaws) - 3:,} more" if len(flaws) > 3 else ""
    return [f"{subject} breaks the standard: {'; '.join(flaws[:3])}{more}."] if flaws else []
