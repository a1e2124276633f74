"""The errors that users are meant to read, and the phrases that messages share."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal, TypeAlias

InputErrorKind: TypeAlias = Literal["invalid", "unknown name", "failed to start"]
RunErrorKind: TypeAlias = Literal["failed", "failed to start"]
_MOST_CHOICES = 20  # in a remedy
_MOST_FLAWS = 3  # in a note


class Place(tuple[str, ...]):
    """Where something stands in a user's input, from the widest part to the narrowest.

    An example is `Place.of("village.toml", "components.rotor.preset")`. Printed, its parts are
    joined by colons.
    """

    __slots__ = ()

    @classmethod
    def of(cls, *parts: object) -> "Place":
        """A place from files, keys and other places. Parts that are None or empty are left out."""
        texts: list[str] = []
        for part in parts:
            if isinstance(part, Place):
                texts += part
            elif part is not None and part != "":
                texts.append(str(part))
        return cls(texts)

    def __str__(self) -> str:
        return ": ".join(self)


class InputError(ValueError):
    """Bad input, refused before anything is changed. The command line exits with 2.

    Args:
        *parts: The place, from the file down to the key or row, and then the cause with its
            remedy. If the last part is another `InputError`, its place and kind carry over.
        kind: "unknown name" where a name stands for nothing, and "failed to start" where an FMU
            refuses to initialise. By default it is "invalid".

    Attributes:
        place: The parts before the cause, as a tuple of text.
        cause: What is wrong, and the remedy.
        kind: As given.
    """

    place: Place
    cause: str
    kind: InputErrorKind

    def __init__(self, *parts: object, kind: InputErrorKind | None = None) -> None:
        last = parts[-1] if parts else None
        if isinstance(last, InputError):
            self.place = Place.of(*parts[:-1], last.place)
            self.cause = last.cause
            self.kind = kind or last.kind
        else:
            self.place = Place.of(*parts[:-1])
            self.cause = "" if last is None else str(last)
            self.kind = kind or "invalid"
        super().__init__(str(Place.of(self.place, self.cause)))

    def below(self, part: object) -> "InputError":
        """The same error, without its place down to and including one part.

        Args:
            part: A file or a key. If the place does not hold it, the whole place stays.
        """
        if str(part) not in self.place:
            return self
        rest = self.place[self.place.index(str(part)) + 1 :]
        return InputError(*rest, self.cause, kind=self.kind)


@contextmanager
def at(*parts: object) -> Iterator[None]:
    """Puts a place before that of any bad input inside. A part that both name is said once.

    Args:
        *parts: Files, keys or places, from the widest to the narrowest.
    """
    try:
        yield
    except InputError as error:
        outer = Place.of(*parts)
        if outer and error.place and outer[-1] == error.place[0]:
            outer = Place(outer[:-1])
        raise InputError(outer, error) from None


class RunError(RuntimeError):
    """Work that failed part-way. The command line exits with 1.

    Args:
        message: What failed, and what may help.
        result: What there is so far, if anything.
        place: Where it failed, such as a file. It is printed before the message.
        kind: "failed to start" where an FMU that a study uses again refuses its new values. By
            default it is "failed".

    Attributes:
        place: As given, as a tuple of text.
        cause: The message without the place.
        kind: As given.
        result: As given.
    """

    def __init__(
        self,
        message: str,
        result: Any = None,
        *,
        place: object = None,
        kind: RunErrorKind = "failed",
    ) -> None:
        self.place = Place.of(place)
        self.cause = message
        self.kind = kind
        self.result = result
        super().__init__(str(Place.of(self.place, message)))


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a run, whose `result` holds the rows so far."""

    def __init__(self, result: Any) -> None:
        super().__init__()
        self.result = result


class RunWarning(UserWarning):
    """A run reached its end, but its results are in doubt."""


def in_words(names: Sequence[str]) -> str:
    """A list as in a sentence: "a, b and c"."""
    if len(names) < 2:
        return "".join(names)
    return f"{', '.join(names[:-1])} and {names[-1]}"


def first_few(entries: Sequence[str], most: int) -> list[str]:
    """The first entries of a list, and then "and 4 more" if any are left out.

    Args:
        entries: The whole list.
        most: How many of them to keep.
    """
    if len(entries) <= most:
        return list(entries)
    return [*entries[:most], f"and {len(entries) - most:,} more"]


def listing(names: Sequence[str], most: int) -> str:
    """The first names of a list, on one line: "a, b, c", or "a, b and 4 more".

    Args:
        names: The whole list.
        most: How many of them to give.
    """
    kept = first_few(names, most)
    return " ".join([", ".join(kept[:most]), *kept[most:]])


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that a mistyped one most likely stands for, if any is close.

    Args:
        name: What the user wrote. Its case does not count.
        known: The names that would have been right.
    """
    by_lower_case = {choice.lower(): choice for choice in known}
    close = difflib.get_close_matches(name.lower(), by_lower_case, n=1)
    return by_lower_case[close[0]] if close else None


def suggest(name: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else the choices.

    Args:
        name: What the user wrote.
        known: The names that would have been right.
    """
    choices = list(known)
    close = nearest(name, choices)
    if close is not None:
        return f"did you mean {close}?"
    if not choices:
        return "there is none to choose from"
    return f"choose from {listing(choices, _MOST_CHOICES)}"


def flaw_notes(subject: str, flaws: list[str]) -> list[str]:
    """One note for all the departures from a standard that were read past, if there are any.

    Args:
        subject: What departs from the standard, as the start of a sentence.
        flaws: Each departure, in words.
    """
    if not flaws:
        return []
    return [f"{subject} breaks the standard: {'; '.join(first_few(flaws, _MOST_FLAWS))}."]
