"""How an error writes the arguments of a trim: as those of the call, or as the command's flags."""

import json
import shlex
from collections.abc import Mapping, Sequence


class CallSpelling:
    """Writes arguments so that they can be pasted into the call of `trim`."""

    setting = "scenario.with_values"  # what gives a value to a parameter or an input

    def argument(self, name: str) -> str:
        """What the user knows an argument as."""
        return name

    def names(self, argument: str, names: Sequence[object]) -> str:
        """An argument that lists some variables."""
        return f"{argument}={json.dumps([str(name) for name in names], ensure_ascii=False)}"

    def holding(self, values: Mapping[str, float]) -> str:
        """The argument that holds some variables at their values."""
        return f"hold={json.dumps(values, ensure_ascii=False)}"


class FlagSpelling(CallSpelling):
    """Writes arguments so that they can be pasted after `windfmu linearise`."""

    setting = "--set"

    def argument(self, name: str) -> str:
        return f"--{name}"

    def names(self, argument: str, names: Sequence[object]) -> str:
        return " ".join(f"--{argument} {_quoted(str(name))}" for name in names)

    def holding(self, values: Mapping[str, float]) -> str:
        return self.names("hold", [f"{name}={value:g}" for name, value in values.items()])


def with_unit(number: str, unit: str) -> str:
    """A number as a message gives it, followed by its unit if it has one."""
    return number if unit in ("", "1") else f"{number} {unit}"


def _quoted(word: str) -> str:
    """A word for a shell. Where they are safe, it gets double quotes, which Windows takes too."""
    if shlex.quote(word) == word or set(word) & set('"$`\\!'):
        return shlex.quote(word)
    return f'"{word}"'
