"""Files to start from."""

import json
import keyword
import re
import shlex
from os import PathLike
from pathlib import Path
from string import Template
from typing import NamedTuple

from .errors import InputError, suggest
from .system.definition.scenario import Scenario
from .system.loading import builtin_scenarios, builtin_studies

_TEMPLATES = Path(__file__).with_name("templates")
_SCHEMA = "scenario.schema.json"


class _FileKind(NamedTuple):
    """A kind of file that can be started: its suffix, and the command that takes it."""

    suffix: str
    command: str


KINDS = {
    "scenario": _FileKind(".toml", "windfmu run"),
    "study": _FileKind(".toml", "windfmu study"),
    "model": _FileKind(".py", "windfmu build"),
}


def _examples(kind: str | None) -> dict[str, tuple[str, Path]]:
    """The built-in files of one kind, or of any, by name. Each comes with its kind."""
    examples: dict[str, tuple[str, Path]] = {}
    for own_kind, files in (("scenario", builtin_scenarios()), ("study", builtin_studies())):
        if kind in (None, own_kind):
            examples |= {name: (own_kind, path) for name, path in files.items()}
    return examples


def _origin(kind: str | None, example: str | None, name: str) -> tuple[str, Path | None]:
    """The kind of file to write, and the built-in file to copy, if any."""
    if example is None and (kind == "model" or (kind is None and name.endswith(".py"))):
        return "model", None
    examples = _examples(kind)
    if example is not None:
        if example not in examples:
            what = kind or "scenario or study"
            raise InputError(f"there is no {what} {example} to copy; {suggest(example, examples)}")
        return examples[example]
    namesake = Path(name).name.removesuffix(".toml")
    if namesake in examples:
        return examples[namesake]
    if kind == "study":
        return examples["sweep"]
    return "scenario", None


def _path(name: str, kind: str) -> Path:
    """The path that a name stands for, with the suffix of its kind."""
    path, suffix = Path(name), KINDS[kind].suffix
    if not name.isprintable() or not path.name.strip(". ") or name.endswith(("/", "\\")):
        raise InputError(repr(name), f"this cannot name a file; try my_{kind}{suffix}")
    if path.suffix != suffix and re.fullmatch(r"\.[A-Za-z]+", path.suffix):
        raise InputError(path, f"the name of a {kind}'s file ends in {suffix}")
    return path if path.suffix == suffix else path.with_name(path.name + suffix)


def _class_name(path: Path) -> str:
    """The name of the model in a new file: my_pump.py gives MyPump."""
    words = re.findall("[A-Za-z0-9]+", path.stem)
    name = "".join(word[0].upper() + word[1:] for word in words)
    if not name.isidentifier() or keyword.iskeyword(name):
        return f"Model{name}"
    return name


def _text(kind: str, example: Path | None, path: Path) -> str:
    """The content of the new file: a template filled in, or an example that names the new file."""
    file = shlex.quote(path.name)
    if kind == "model":
        template = Template((_TEMPLATES / "model.py.txt").read_text("utf-8"))
        quoted = json.dumps(path.name, ensure_ascii=False)
        return template.substitute(model=_class_name(path), quoted=quoted)
    if example is None:
        text = Template((_TEMPLATES / "scenario.toml").read_text("utf-8")).substitute(file=file)
    else:
        command = KINDS[kind].command
        text = example.read_text("utf-8").replace(f"{command} {example.stem}", f"{command} {file}")
        text = f"# A copy of the built-in {example.stem}. Run it:  {command} {file}\n{text}"
    return f"#:schema ./{_SCHEMA}\n{text}" if kind == "scenario" else text


def _schema() -> str:
    """The JSON schema of a scenario, with which an editor checks and completes the file."""
    draft = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    parts = Scenario.model_json_schema()["$defs"]  # a scenario may hold scenarios
    return json.dumps(draft | parts["Scenario"] | {"$defs": parts}, indent=1) + "\n"


def _create(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        if isinstance(error, FileExistsError) and error.filename == str(path):
            raise InputError(path, "it exists already; choose another name") from None
        raise InputError(path, f"cannot be written: {error.strerror}") from None


class Starter(NamedTuple):
    """What `new_file` wrote.

    Attributes:
        files: The file that was asked for. After it come a scenario's JSON schema and an example's
            data files, if they were not there yet.
        command: The command that runs or builds it.
    """

    files: list[Path]
    command: str


def new_file(
    name: str | PathLike[str], kind: str | None = None, example: str | None = None
) -> Starter:
    """Write a commented file to start from, as `windfmu new` does. No file is ever overwritten.

    Args:
        name: The file's path. Its suffix, .toml or .py, may be left out.
        kind: "scenario", "study" or "model". By default it is the example's kind, a model if the
            name ends in .py, and otherwise a scenario.
        example: A built-in scenario or study to copy. By default it is the one that has the file's
            name, if there is one. Failing that, a new study is a copy of "sweep".

    Returns:
        The `files` that were written, and the `command` that runs or builds the first.

    Raises:
        InputError: If the file exists or cannot be written, or if the kind or example is unknown.
    """
    if kind is not None and kind not in KINDS:
        raise InputError(f"{kind} is not a kind of file; {suggest(kind, KINDS)}")
    kind, origin = _origin(kind, example, str(name))
    path = _path(str(name), kind)
    texts = {path: _text(kind, origin, path)}
    schema = path.with_name(_SCHEMA)
    if kind == "scenario" and not schema.exists():
        texts[schema] = _schema()
    if origin:  # the data files that an example reads lie beside it, and start with its name
        for data in sorted(origin.parent.glob(f"{origin.stem}_*.csv")):
            copy = path.with_name(data.name)
            if not copy.exists():
                texts[copy] = data.read_text("utf-8")
    for each, text in texts.items():
        _create(each, text)
    return Starter(list(texts), f"{KINDS[kind].command} {shlex.quote(str(path))}")
