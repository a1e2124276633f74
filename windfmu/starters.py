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
# For each kind of file: its suffix, and the command that takes it.
KINDS = {"scenario": (".toml", "run"), "study": (".toml", "study"), "model": (".py", "build")}


def _examples() -> dict[str, tuple[str, Path]]:
    """The built-in files by name, each with its kind."""
    kinds = {"scenario": builtin_scenarios(), "study": builtin_studies()}
    return {name: (kind, path) for kind, files in kinds.items() for name, path in files.items()}


def _origin(kind: str | None, example: str | None, name: str) -> tuple[str, Path | None]:
    """The kind of file to write, and the built-in file to copy, if any."""
    if example is None and (kind == "model" or (kind is None and name.endswith(".py"))):
        return "model", None
    examples = {key: each for key, each in _examples().items() if kind in (None, each[0])}
    if example is None:
        other = examples["sweep"] if kind == "study" else ("scenario", None)
        return examples.get(Path(name).name.removesuffix(".toml"), other)
    if example not in examples:
        what = kind or "scenario or study"
        raise InputError(f"there is no {what} {example} to copy; {suggest(example, examples)}")
    return examples[example]


def _path(name: str, kind: str) -> Path:
    path, suffix = Path(name), KINDS[kind][0]
    if not name.isprintable() or not path.name.strip(". ") or name.endswith(("/", "\\")):
        raise InputError(repr(name), f"this cannot name a file; try my_{kind}{suffix}")
    if path.suffix != suffix and re.fullmatch(r"\.[A-Za-z]+", path.suffix):
        raise InputError(path, f"the name of a {kind}'s file ends in {suffix}")
    return path if path.suffix == suffix else path.with_name(path.name + suffix)


def _class_name(path: Path) -> str:
    name = "".join(word[0].upper() + word[1:] for word in re.findall("[A-Za-z0-9]+", path.stem))
    return name if name.isidentifier() and not keyword.iskeyword(name) else f"Model{name}"


def _text(kind: str, example: Path | None, path: Path) -> str:
    file = shlex.quote(path.name)
    if kind == "model":
        template = Template((_TEMPLATES / "model.py.txt").read_text("utf-8"))
        quoted = json.dumps(path.name, ensure_ascii=False)
        return template.substitute(model=_class_name(path), quoted=quoted)
    if example is None:
        text = Template((_TEMPLATES / "scenario.toml").read_text("utf-8")).substitute(file=file)
    else:
        command = f"windfmu {KINDS[kind][1]}"
        text = example.read_text("utf-8").replace(f"{command} {example.stem}", f"{command} {file}")
        text = f"# A copy of the built-in {example.stem}. Run it:  {command} {file}\n{text}"
    return f"#:schema ./{_SCHEMA}\n{text}" if kind == "scenario" else text


def _schema() -> str:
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
    files: list[Path]  # the one asked for, then a scenario's JSON schema or data, where missing
    command: str  # which runs or builds it


def new_file(
    name: str | PathLike[str], kind: str | None = None, example: str | None = None
) -> Starter:
    """Write a "scenario", "study" or "model" to start from, or a copy of a built-in `example`.

    By default the kind follows from the name or the example. No file is overwritten.
    """
    if kind is not None and kind not in KINDS:
        raise InputError(f"{kind} is not a kind of file; {suggest(kind, KINDS)}")
    kind, origin = _origin(kind, example, str(name))
    path = _path(str(name), kind)
    texts = {path: _text(kind, origin, path)}
    if kind == "scenario" and not (schema := path.with_name(_SCHEMA)).exists():
        texts[schema] = _schema()
    # The data files that an example reads lie beside it.
    for data in sorted(origin.parent.glob(f"{origin.stem}_*.csv")) if origin else ():
        if not (copy := path.with_name(data.name)).exists():
            texts[copy] = data.read_text("utf-8")
    for each, text in texts.items():
        _create(each, text)
    return Starter(list(texts), f"windfmu {KINDS[kind][1]} {shlex.quote(str(path))}")
