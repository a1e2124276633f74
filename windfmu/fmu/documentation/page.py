"""The page of an FMU, and the FMU with all its documentation."""

import importlib.metadata
import zipfile
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from windfmu.cache import cached, digest
from windfmu.errors import InputError
from windfmu.fmu.archives import zipped
from windfmu.fmu.catalogue import Row, documentation, preset_values, rows
from windfmu.fmu.recipe import Flavour, Platforms, Recipe, built
from windfmu.fmu.sources import blaming
from windfmu.version import VERSION

from .experiment import FOLDER, ReferenceExperiment

CAUSALITIES = ("input", "output", "parameter")
PLATFORMS = {"linux64": "Linux", "win64": "Windows", "darwin64": "macOS"}


@dataclass(frozen=True)
class Page:
    """What the page inside an FMU shows.

    Attributes:
        title: The FMU's name.
        text: What it is, in Markdown.
        variables: The rows of its tables, by causality.
        lists: Further lists of terms with their texts, by heading.
        needs_python: Whether its importer must have Python.
    """

    title: str
    text: str
    variables: Mapping[str, Sequence[Row]]
    lists: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    needs_python: bool = False


def unzipped(path: Path) -> dict[str, bytes]:
    """The content of each entry of an archive that windfmu itself wrote."""
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def documentation_files(
    page: Page, experiment: ReferenceExperiment | None, entries: Collection[str]
) -> dict[str, bytes]:
    """The page, the icon and the reference run to add to an FMU, by their paths.

    Args:
        page: What the page shows.
        experiment: The reference run, if there is one.
        entries: The paths that the FMU has already, which tell its platforms.
    """
    from markdown_it import MarkdownIt

    from windfmu.fmu.templating import render

    from .icon import icon

    folders = {name.split("/")[1] for name in entries if name.startswith("binaries/")}
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    html = render(
        "index.html.j2",
        __file__,
        page=page,
        text=markdown.disable(["image", "emphasis"]).render(page.text),  # a * here is a product
        experiment=experiment,
        folder=FOLDER,
        platforms=[name for folder, name in PLATFORMS.items() if folder in folders],
        sources=any(name.startswith("sources/") for name in entries),
        version=VERSION,
    )
    inputs = [row.name for row in page.variables["input"]]
    outputs = [row.name for row in page.variables["output"]]
    files = {
        "documentation/index.html": html.encode(),
        "model.png": icon(page.title, inputs, outputs),
    }
    if experiment:
        files |= experiment.files()
    return files


def _documented(recipe: Recipe, flavour: Flavour, files: dict[str, bytes]) -> dict[str, bytes]:
    from windfmu.component.instance import unmet_message
    from windfmu.component.kernel import Kernel

    from .reference_run import model_experiment

    layout = recipe.layout()
    with blaming(recipe.source.path):
        unmet = Kernel(layout).unmet(layout.defaults())
        experiment = model_experiment(layout, recipe.data)
    if recipe.defaults and unmet >= 0:
        message, _ = layout.requirements[int(unmet)]
        raise InputError(recipe.source.name, unmet_message(message, unmet))
    presets = {
        name: f"{preset.description}: {preset_values(preset)}"
        for name, preset in layout.model.presets.items()
    }
    page = Page(
        recipe.source.name,
        "\n\nCaution: ".join([documentation(layout.model), *recipe.trace.cautions]),
        {causality: list(rows(layout, causality)) for causality in CAUSALITIES},
        {"Presets": presets},
        needs_python=flavour == "python",
    )
    if page.needs_python:
        licence = importlib.metadata.distribution("pythonfmu").read_text("licenses/LICENSE")
        files["documentation/licenses/license.txt"] = f"pythonfmu:\n\n{licence}".encode()
    return files | documentation_files(page, experiment, files)


def documented(recipe: Recipe, flavour: Flavour, platforms: Platforms) -> Path:
    """Builds an FMU with its documentation, which a run has no need of, and returns its path.

    Args:
        recipe: What goes into it.
        flavour: "native" or "python".
        platforms: "host" for this kind of machine, or "all".
    """
    bare = built(recipe, flavour, platforms)
    key = digest("documentation", bare.parent.name)
    return cached(key, bare.name, lambda: zipped(_documented(recipe, flavour, unzipped(bare))))
