"""A program may rely on any package that an installation of a release brought with it."""

import tomllib

from packaging.requirements import Requirement

from support.needs import ROOT

# As both releases' pyproject.toml had them.
ALWAYS = """fmpy jinja2 lxml macholib markdown-it-py numpy openpyxl pandas pefile pillow pint
platformdirs plotly pyarrow pydantic pyelftools pythonfmu rich scipy tomli-w typer tzdata ziglang"""
WITH_STUDIES = "dask pymoo windpowerlib"


def unconditional(requirements):
    return {each.name for each in map(Requirement, requirements) if each.marker is None}


def test_no_released_dependency_has_become_optional():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    always = unconditional(project["dependencies"])
    with_studies = always | unconditional(project["optional-dependencies"]["studies"])
    assert set(ALWAYS.split()) <= always
    assert set(WITH_STUDIES.split()) <= with_studies
