"""What is built in, as text for people."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from .component import Preset
from .component.layout import Layout
from .errors import InputError, suggest
from .fmu.catalogue import documentation, headline, preset_values, rows
from .fmu.recipe import Recipe
from .fmu.sources import builtin_models, find_models, split_reference
from .slaves.description import described
from .slaves.finding import SlaveSource, find_slaves
from .system.definition.files import read_toml
from .system.loading import builtin_scenarios, builtin_studies

_WIDEST_COLUMN = 32  # a longer cell pushes the rest of its own line out, and no other
_PARAGRAPH_WIDTH = 96


def table(title: str, lines: Iterable[Sequence[str]]) -> str:
    """A title, and under it each line's cells in aligned columns. Empty columns are left out."""
    lines = list(lines)
    widths = [min(max(map(len, column)), _WIDEST_COLUMN) for column in zip(*lines, strict=True)]
    texts = [title]
    for line in lines:
        cells = [cell.ljust(width) for cell, width in zip(line, widths, strict=True) if width]
        texts.append(f"  {'  '.join(cells)}".rstrip())
    return "\n".join(texts)


def _presets() -> dict[str, list[str]]:
    """The models that have each preset."""
    presets: dict[str, list[str]] = {}
    for name, model in builtin_models().items():
        for preset in model.presets:
            presets.setdefault(preset, []).append(name)
    return presets


def _files() -> dict[str, dict[str, Path]]:
    return {"scenarios": builtin_scenarios(), "studies": builtin_studies()}


def builtins() -> dict[str, dict[str, str]]:
    """List what is built in, as `windfmu list` does.

    Returns:
        A dictionary with the keys "models", "presets", "scenarios" and "studies". Each holds a
        line of text by name: for a preset the models that have it, and else a description.
    """
    listing = {
        "models": {name: headline(model) for name, model in builtin_models().items()},
        "presets": {name: ", ".join(models) for name, models in _presets().items()},
    }
    for kind, files in _files().items():
        listing[kind] = {
            name: read_toml(path).get("description", "") for name, path in files.items()
        }
    return listing


def _preset_text(title: str, preset: Preset) -> str:
    texts = [title]
    for paragraph in (preset.description, preset_values(preset)):
        texts.append(textwrap.indent(textwrap.fill(paragraph, _PARAGRAPH_WIDTH), "  "))
    return "\n".join(texts)


def port_rows(layout: Layout) -> Iterator[tuple[str, str, str]]:
    """Each port's name, its variables, and what it does in a node."""
    for flow in layout.flows:
        if not flow.through:  # a loss or a store, and no port
            continue
        duties = [f"positive {flow.term}"]
        if flow.across and layout.variables[flow.across].causality != "input":
            duties.append(f"sets {flow.across}")
        if layout.variables[flow.through].causality == "input":
            duties.append("takes the sum")
        yield flow.name, ", ".join(flow.port_variables), "; ".join(duties)


def _slave_texts(slave: SlaveSource) -> Iterator[str]:
    """The paragraphs and tables that describe a plain pythonfmu slave."""
    root = described(slave)
    yield slave.name
    if description := root.get("description"):
        yield description
    yield f"A pythonfmu slave. It needs {slave.packages()}."
    for causality in ("input", "output", "parameter"):
        lines = [
            (each.get("name", ""), each[0].get("start", ""), each.get("description", ""))
            for each in root.iterfind(f"ModelVariables/*[@causality='{causality}']")
        ]
        if lines:
            yield table(f"{causality.title()}s", lines)
    yield table("Files", [[name] for name in slave.needs.files])


def _model_texts(reference: str) -> Iterator[str]:
    """The paragraphs and tables that describe a built-in model, or each model in a file."""
    if slaves := find_slaves(reference):
        for slave in slaves:
            yield from _slave_texts(slave)
        return
    for source in find_models(reference):
        layout = Recipe(source).layout()
        yield from (source.name, documentation(source.model))
        for causality in ("input", "output", "parameter"):
            if found := list(rows(layout, causality)):
                yield table(f"{causality.title()}s", found)
        if ports := list(port_rows(layout)):
            yield table("Ports", ports)
        for name, preset in source.model.presets.items():
            yield _preset_text(f"Preset {name}", preset)


def describe(name: str) -> str:
    """Describe a model or a preset, or give a built-in file's text, as `windfmu show` does.

    Args:
        name: The name of a built-in model, preset, scenario or study, or a .py file of models.

    Returns:
        For a model, its documentation, variables, ports and presets. For a preset, its values in
        each model that has it. For a scenario or a study, its TOML.

    Raises:
        InputError: If nothing has that name.
    """
    files = {key: path for group in _files().values() for key, path in group.items()}
    model_file, _ = split_reference(name)
    if name in builtin_models() or model_file:
        return "\n\n".join(_model_texts(name))
    if name in files:
        return files[name].read_text(encoding="utf-8").rstrip("\n")
    if models := _presets().get(name):
        texts = [_preset_text(model, builtin_models()[model].presets[name]) for model in models]
        return "\n\n".join(texts)
    known = [*builtin_models(), *files, *_presets()]
    raise InputError(f"nothing built in is named {name}; {suggest(name, known)}")
