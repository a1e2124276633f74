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
from .system.definition.files import read_toml
from .system.loading import builtin_scenarios, builtin_studies


def table(title: str, lines: Iterable[Sequence[str]]) -> str:
    """Cells in aligned columns, under a title."""
    lines = list(lines)
    widths = [min(max(map(len, column)), 32) for column in zip(*lines, strict=True)]
    cells = ((c.ljust(w) for c, w in zip(line, widths, strict=True) if w) for line in lines)
    return "\n".join([title, *(f"  {'  '.join(line)}".rstrip() for line in cells)])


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
    """The built-in "models", "presets", "scenarios" and "studies", each with a line about it."""
    return {
        "models": {name: headline(model) for name, model in builtin_models().items()},
        "presets": {name: ", ".join(models) for name, models in _presets().items()},
        **{
            kind: {name: read_toml(path).get("description", "") for name, path in files.items()}
            for kind, files in _files().items()
        },
    }


def _preset_text(title: str, preset: Preset) -> str:
    paragraphs = (preset.description, preset_values(preset))
    return "\n".join([title, *(textwrap.indent(textwrap.fill(p, 96), "  ") for p in paragraphs)])


def port_rows(layout: Layout) -> Iterator[tuple[str, str, str]]:
    """Each port's name, its variables, and what it does in a node."""
    for flow in (each for each in layout.flows if each.through):
        takes = layout.variables[flow.through].causality == "input"
        sets = bool(flow.across) and layout.variables[flow.across].causality != "input"
        roles = [f"sets {flow.across}"] * sets + ["takes the sum"] * takes
        yield (
            flow.name,
            ", ".join(filter(None, (flow.through, flow.across))),
            "; ".join([f"positive {flow.term}", *roles]),
        )


def _model_texts(reference: str) -> Iterator[str]:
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
    """A model, a model file or a preset in words, or the text of a built-in scenario or study."""
    files = {key: path for group in _files().values() for key, path in group.items()}
    if name in builtin_models() or split_reference(name)[0]:
        return "\n\n".join(_model_texts(name))
    if name in files:
        return files[name].read_text(encoding="utf-8").rstrip("\n")
    if models := _presets().get(name):
        return "\n\n".join(_preset_text(m, builtin_models()[m].presets[name]) for m in models)
    known = [*builtin_models(), *files, *_presets()]
    raise InputError(f"nothing built in is named {name}; {suggest(name, known)}")
