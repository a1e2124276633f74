"""`windfmu list` and `windfmu show`."""

import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated

import typer

from windfmu.errors import InputError, suggest


def _table(title: str, rows: Iterable[Sequence[str]]) -> None:
    if not (rows := list(rows)):
        return
    widths = [min(max(len(row[i]) for row in rows), 32) for i in range(len(rows[0]))]
    typer.echo(f"\n{title}")
    for row in rows:
        cells = (cell.ljust(width) for cell, width in zip(row, widths, strict=True) if width)
        typer.echo(f"  {'  '.join(cells)}".rstrip())


def _presets() -> dict[str, list[str]]:
    """The models that have each preset."""
    from windfmu.export.sources import builtin_models

    presets: dict[str, list[str]] = {}
    for name, model in builtin_models().items():
        for preset in model.presets:
            presets.setdefault(preset, []).append(name)
    return presets


def _files() -> dict[str, dict[str, Path]]:
    from windfmu.system.loading import builtin_folder, builtin_scenarios

    studies = sorted(builtin_folder().glob("studies/*.toml"))
    return {"Scenarios": builtin_scenarios(), "Studies": {path.stem: path for path in studies}}


def list_all() -> None:
    """List the built-in models, presets, scenarios and studies.

    Example: windfmu list
    """
    from windfmu.export.catalogue import headline
    from windfmu.export.sources import builtin_models
    from windfmu.system.files import read_toml

    _table("Models", ((name, headline(model)) for name, model in builtin_models().items()))
    _table("Presets", ((name, ", ".join(models)) for name, models in _presets().items()))
    for title, files in _files().items():
        _table(title, ((n, read_toml(path).get("description", "")) for n, path in files.items()))


def _show_model(reference: str) -> None:
    from windfmu.export.catalogue import documentation, preset_values, rows
    from windfmu.export.fmu import Recipe
    from windfmu.export.sources import find_models

    for source in find_models(reference):
        layout = Recipe(source).layout()
        typer.echo(f"{source.name}\n\n{documentation(source.model)}")
        for causality in ("input", "output", "parameter"):
            _table(f"{causality.title()}s", rows(layout, causality))
        for name, preset in source.model.presets.items():
            typer.echo(f"\nPreset {name}: {preset.description}")
            typer.echo(
                textwrap.fill(
                    preset_values(preset), 98, initial_indent="  ", subsequent_indent="  "
                )
            )


def show(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="A model, FILE.py, preset, scenario or study")
    ],
) -> None:
    """Describe a model or a preset, or print a built-in scenario or study to copy.

    Example: windfmu show hybrid_village > village.toml
    """
    from windfmu.export.catalogue import preset_values
    from windfmu.export.sources import builtin_models, split_reference

    files = {key: path for group in _files().values() for key, path in group.items()}
    if name in builtin_models() or split_reference(name)[0]:
        _show_model(name)
    elif name in files:
        typer.echo(files[name].read_text(encoding="utf-8"), nl=False)
    elif name in _presets():
        for model in _presets()[name]:
            preset = builtin_models()[model].presets[name]
            typer.echo(f"{model}: {preset.description}\n  {preset_values(preset)}")
    else:
        known = [*builtin_models(), *files, *_presets()]
        raise InputError(f"nothing built in is named {name}; {suggest(name, known)}")
