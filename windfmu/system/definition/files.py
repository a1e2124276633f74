"""Reads TOML files into checked objects, with errors that name the key."""

import ast
import codecs
import importlib
import inspect
import re
import textwrap
import tomllib
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails, PydanticCustomError

from windfmu.errors import InputError, InputErrorKind, suggest

LARGEST_FILE = 10 * 2**20
_M = TypeVar("_M", bound=BaseModel)
# pydantic's wording, and what users read in its place.
_WORDS = {
    "Value error, ": "",
    "Input should be": "it must be",
    "a valid dictionary or instance of": "a table:",
    "a valid dictionary": "a table",
    "a valid tuple": "a list",
    "a valid ": "a ",
    "Field required": "this key is required",
    "Extra inputs are not permitted": "there is no such key",
}


def _known_format(number: Any) -> Any:
    if isinstance(number, int) and number > 1:
        raise ValueError(f"format {number} is from a later release; upgrade windfmu")
    return number


Format: TypeAlias = Annotated[Literal[1], BeforeValidator(_known_format)]


def _attribute_docstrings(section: type) -> dict[str, str]:
    """The text below each attribute of a class, by its name. A class with no source has none."""
    try:
        (definition,) = ast.parse(textwrap.dedent(inspect.getsource(section))).body
    except (OSError, TypeError, SyntaxError):
        return {}
    texts = {}
    for statement, following in pairwise(ast.iter_child_nodes(definition)):
        match statement, following:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(ast.Constant(str(text))):
                texts[name] = inspect.cleandoc(text)
    return texts


def _describe_keys(schema: dict[str, Any], section: type) -> None:
    """Adds the docstring of each key to a section's JSON schema.

    Pydantic's `use_attribute_docstrings` does the same, but reads the source on every import.
    """
    texts: dict[str, str] = {}
    for each in reversed(section.__mro__):
        if issubclass(each, Section):
            texts |= _attribute_docstrings(each)
    for key, described in schema["properties"].items():
        if key in texts:
            described.setdefault("description", texts[key])


class Section(BaseModel):
    """A table of a file. It cannot be changed, and it refuses keys that it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", json_schema_extra=_describe_keys)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        for key in data:
            if key not in cls.model_fields:
                context = {"key": key, "remedy": suggest(str(key), cls.model_fields)}
                raise PydanticCustomError("unknown_key", "there is no such key; {remedy}", context)
        return data


def _decoded(content: bytes) -> str:
    """The text, with U+FFFD for any byte that is not Unicode."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in content[:2]:  # UTF-16 with no mark: an ASCII letter has a zero byte
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    return content.decode(encoding, errors="replace").replace("\r\n", "\n").replace("\r", "\n")


def _syntax_error(path: Path, lines: list[str], error: tomllib.TOMLDecodeError) -> InputError:
    # tomllib gives the line only in its message, before Python 3.14.
    cause, _, place = str(error).partition(" (at line ")
    line = int(place.partition(",")[0]) if place else len(lines)
    remedy = 'text and quantities need plain quotes, as in "6 h", and paths are written with /'
    found = f"{lines[line - 1][:80]!r} is not valid TOML ({cause})"
    return InputError(path, f"line {line}", f"{found}; {remedy}")


def read_toml(path: Path) -> dict[str, Any]:
    """The tables of a TOML file, in any Unicode encoding and with any line ends."""
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(path, f"cannot be read: {error.strerror}") from None
    if len(content) > LARGEST_FILE:
        raise InputError(path, "the file is past the limit of 10 MB")
    text = _decoded(content)
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(path, text.split("\n"), error) from None
    except (RecursionError, ValueError):
        raise InputError(path, "a list or a number in it is far too deep or too long") from None
    # An unknown code page does no harm in comments. Elsewhere it must not be guessed.
    if "\ufffd" in text and "\ufffd" in repr(data):
        lines = enumerate(text.split("\n"), 1)
        line = next((n for n, each in lines if re.match(r"[^#]*\ufffd", each)), "?")
        raise InputError(path, f"line {line}", "this is not Unicode; save it as UTF-8")
    return data


def _builtin_folder() -> Path:
    return Path(importlib.import_module("windfmu.scenarios").__path__[0])


def builtin_scenarios() -> dict[str, Path]:
    """The file of each built-in scenario, by its name."""
    return {path.stem: path for path in sorted(_builtin_folder().glob("*.toml"))}


def builtin_studies() -> dict[str, Path]:
    """The file of each built-in study, by its name."""
    return {path.stem: path for path in sorted(_builtin_folder().glob("studies/*.toml"))}


def scenario_data(path: Path, origin: object) -> dict[str, Any]:
    """The tables of a scenario file, not yet checked.

    Args:
        path: The file. Its name is the scenario's, unless it gives one.
        origin: What error messages call it.
    """
    data = {"name": path.stem, **read_toml(path)}
    for name, table in data.items():
        if isinstance(table, dict) and "connections" in table and name != "components":
            raise InputError(origin, f"{name}.connections", "move it above the first [table]")
    return data


def _nested_value(table: object, name: str) -> object:
    """The value of a dotted name that TOML has read as tables inside a table, or None."""
    if not isinstance(table, dict):
        return None
    if name in table:
        return table[name]
    for key, inner in table.items():
        if name.startswith(f"{key}."):
            return _nested_value(inner, name.removeprefix(f"{key}."))
    return None


def _place(error: ErrorDetails, data: Any) -> str:
    """The error's key in the data, without the names of union members that pydantic adds."""
    place, steps = "", list(error["loc"])
    if error["type"] == "unknown_key":
        steps.append(error["ctx"]["key"])
    for position, step in enumerate(steps, 1):
        if isinstance(step, int) and isinstance(data, list | tuple) and step < len(data):
            place, data = f"{place}[{step + 1}]", data[step]
        elif isinstance(data, dict) and step in data:
            place, data = f"{place}.{step}", data[step]
        elif (nested := _nested_value(data, str(step))) is not None:
            place, data = f"{place}.{step}", nested
        elif error["type"] == "missing" and position == len(steps):
            place = f"{place}.{step}"
    return place.lstrip(".")


def validated(model: type[_M], data: Any, origin: object) -> _M:
    """Checked data, or an `InputError` that names the first bad key.

    Args:
        model: The class that describes the table.
        data: The table as it was read.
        origin: What error messages call the file.
    """
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        error = failure.errors()[0]
        cause = error["msg"]
        for theirs, ours in _WORDS.items():
            cause = cause.replace(theirs, ours)
        kind: InputErrorKind = "unknown name" if error["type"] == "unknown_key" else "invalid"
        raise InputError(origin, _place(error, data), cause, kind=kind) from None
