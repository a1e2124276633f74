"""Reads TOML files into checked objects, with errors that name the key."""

import codecs
import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails, PydanticCustomError

from windfmu.errors import InputError, suggest

LARGEST_FILE = 10 * 2**20
_M = TypeVar("_M", bound=BaseModel)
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


class Section(BaseModel):
    """A table of a file. It cannot be changed, and it refuses keys that it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                context = {"key": key, "remedy": suggest(str(key), cls.model_fields)}
                raise PydanticCustomError("unknown_key", "there is no such key; {remedy}", context)
        return data


def _decoded(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    if 0 in content[:2]:
        return content.decode("utf-16-le" if content[0] else "utf-16-be")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        # An unknown code page does no harm in comments. Elsewhere it must not be guessed.
        text = content.decode("utf-8-sig", errors="replace")
        if "\ufffd" in repr(tomllib.loads(text)):
            raise
        return text


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_FILE + 1)
        if len(content) > LARGEST_FILE:
            raise InputError(path, "the file is past the limit of 10 MB")
        return tomllib.loads(_decoded(content).replace("\r\n", "\n").replace("\r", "\n"))
    except OSError as error:
        raise InputError(path, f"cannot be read: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise InputError(path, f"line {line}", "this is not Unicode; save it as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        remedy = 'text and quantities need plain quotes, as in "6 h"; write paths with /'
        raise InputError(path, f"not valid TOML: {error}; {remedy}") from None
    except RecursionError:
        raise InputError(path, "its lists or tables are nested too deeply") from None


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
        elif error["type"] == "missing" and position == len(steps):
            place = f"{place}.{step}"
    return place.lstrip(".")


def validated(model: type[_M], data: Any, origin: object) -> _M:
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        error = failure.errors()[0]
        cause = error["msg"]
        for theirs, ours in _WORDS.items():
            cause = cause.replace(theirs, ours)
        raise InputError(origin, _place(error, data), cause) from None
