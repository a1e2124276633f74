"""What an FMU carries for its receiver: a page, an icon and a reference run."""

import importlib.metadata
import zipfile
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from windfmu.cache import cached, digest
from windfmu.errors import InputError
from windfmu.export.archives import zipped
from windfmu.export.catalogue import Row, documentation, preset_values, rows
from windfmu.export.fmu import Flavour, Platforms, Recipe, built
from windfmu.export.sources import blaming
from windfmu.version import VERSION

from .experiment import FOLDER, Experiment

CAUSALITIES = ("input", "output", "parameter")
PLATFORMS = {"linux64": "Linux", "win64": "Windows", "darwin64": "macOS"}


@dataclass(frozen=True)
class Page:
    title: str
    text: str  # Markdown
    variables: Mapping[str, Sequence[Row]]  # by causality
    lists: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by heading
    needs_python: bool = False


def unzipped(path: Path) -> dict[str, bytes]:
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def papers(page: Page, experiment: Experiment | None, entries: Collection[str]) -> dict[str, bytes]:
    """The files to add to an FMU that has these entries."""
    from markdown_it import MarkdownIt

    from .icon import icon
    from .markup import render

    folders = {name.split("/")[1] for name in entries if name.startswith("binaries/")}
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    html = render(
        "index.html.j2",
        page=page,
        text=markdown.disable(["image", "emphasis"]).render(page.text),  # a * here is a product
        experiment=experiment,
        folder=FOLDER,
        platforms=[name for folder, name in PLATFORMS.items() if folder in folders],
        sources=any(name.startswith("sources/") for name in entries),
        version=VERSION,
    )
    inputs, outputs = ([row.name for row in page.variables[each]] for each in CAUSALITIES[:2])
    files = {"documentation/index.html": html, "model.png": icon(page.title, inputs, outputs)}
    return files | (experiment.files() if experiment else {})


def _documented(recipe: Recipe, flavour: Flavour, files: dict[str, bytes]) -> dict[str, bytes]:
    from windfmu.component.kernel import Kernel

    from .model_experiment import model_experiment

    layout = recipe.layout()
    with blaming(recipe.source.path):
        unmet = Kernel(layout).unmet(layout.defaults())
        experiment = model_experiment(layout, recipe.data)
    if recipe.defaults and unmet >= 0:
        raise InputError(recipe.source.name, layout.requirements[int(unmet)][0])
    presets = {
        name: f"{preset.description}: {preset_values(preset)}"
        for name, preset in layout.model.presets.items()
    }
    page = Page(
        recipe.source.name,
        documentation(layout.model),
        {causality: list(rows(layout, causality)) for causality in CAUSALITIES},
        {"Presets": presets},
        needs_python=flavour == "python",
    )
    if page.needs_python:
        licence = importlib.metadata.distribution("pythonfmu").read_text("licenses/LICENSE")
        files["documentation/licenses/license.txt"] = f"pythonfmu:\n\n{licence}".encode()
    return files | papers(page, experiment, files)


@cache
def _own_digest() -> str:
    """Of the code that writes what this package caches."""
    here = Path(__file__).parent
    names = ("experiment", "icon", "markup", "model_experiment", "papers")
    files = [*(here / f"{name}.py" for name in names), here / "templates" / "index.html.j2"]
    return digest(*(file.read_bytes() for file in files))


def documented(recipe: Recipe, flavour: Flavour, platforms: Platforms) -> Path:
    """The place in the cache of the FMU with its papers. A run has no need of them."""
    bare = built(recipe, flavour, platforms)
    key = digest(_own_digest(), bare.parent.name)
    return cached(key, bare.name, lambda: zipped(_documented(recipe, flavour, unzipped(bare))))
