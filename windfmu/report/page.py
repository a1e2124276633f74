"""What every report shares: its parts, its templates, and the data of its charts."""

import base64
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import tomli_w
from markupsafe import Markup

from windfmu.cache import replacing
from windfmu.errors import InputError
from windfmu.plots.figures import Json, axis, layout
from windfmu.plots.traces import Floats
from windfmu.results.wording import duration, number
from windfmu.version import VERSION

_TEMPLATES = Path(__file__).with_name("templates")
_MOST_ROWS = 500  # of one table
_LONGEST_SOURCE = 200_000  # characters of TOML


@dataclass(frozen=True)
class Chart:
    """One plot of a page.

    Attributes:
        title: Its heading.
        figure: The plotly figure, as plain data.
        caption: A remark below it.
        style: Its classes in page.css.
        facts: Figures to list between its heading and itself: a text for each label.
        height: Its height in pixels, where that is not the one of its style.
    """

    title: str
    figure: Json
    caption: str = ""
    style: str = ""
    facts: Mapping[str, str] = field(default_factory=dict)
    height: int | None = None

    @property
    def is_against_time(self) -> bool:
        """Whether it lies on the page's time axis."""
        return "time" in self.style.split()


@dataclass(frozen=True)
class TextTable:
    """A table of text. Its first `labels` columns are words, and the others numbers."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1


def xy_chart(title: str, data: list[Json], x: Json, y: Json, **settings: Any) -> Chart:
    """A plot with axes of its own, unlike those against time.

    Args:
        title: Its heading.
        data: Its lines or bars.
        x: The horizontal axis.
        y: The vertical axis.
        **settings: Plotly's own for the layout.
    """
    axes = {"xaxis": x | {"automargin": True}, "yaxis": y | {"automargin": True}}
    margin = {"l": 60, "r": 12, "t": 30, "b": 46}
    return Chart(title, {"data": data, "layout": layout(margin=margin, **axes, **settings)})


def zero_based(title: str) -> Json:
    """An axis that reaches down to zero."""
    return axis(title, rangemode="tozero")


def shown(value: object) -> str:
    """A value as the text of a table's cell. What is missing or not finite is a dash."""
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return number(value) if isinstance(value, float) else str(value)


def _without_none(value: Any) -> Any:
    """A value without the keys that hold None, at any depth, since TOML has no such value."""
    if isinstance(value, Mapping):
        return {key: _without_none(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_without_none(item) for item in value]
    return value


def as_toml(content: Mapping[str, Any]) -> str:
    """The text of a scenario's or a study's file; nothing, if it is too long for a page."""
    text = tomli_w.dumps(_without_none(content))
    return text if len(text) <= _LONGEST_SOURCE else ""


def _packed(values: Floats) -> tuple[float, str]:
    """An array as page.js unpacks it: an origin, and each value's distance from it, in base 64.

    The distances have single precision. The origin is the point of the values' range that is
    nearest to 0, so that a slight change in a large value shows no steps.
    """
    known = values[np.isfinite(values)]
    origin = float(np.clip(0, known.min(), known.max())) if len(known) else 0.0
    with np.errstate(over="ignore"):
        return origin, base64.b64encode((values - origin).astype("<f4").tobytes()).decode()


class _Figures:
    """Gathers a page's figures. An array is stored once, however many lines use it."""

    def __init__(self) -> None:
        self.figures: list[Json] = []

    def add(self, figure: Json) -> int:
        """Takes a figure, and returns the number by which page.js finds it."""
        self.figures.append(figure)
        return len(self.figures) - 1

    def script(self) -> Markup:
        """The JavaScript call that draws all the figures."""
        places: dict[int, int] = {}
        arrays: list[tuple[float, str]] = []

        def stored(values: Floats) -> Json:
            if id(values) not in places:
                places[id(values)] = len(arrays)
                arrays.append(_packed(values))
            return {"$array": places[id(values)]}

        figures = json.dumps(self.figures, default=stored, separators=(",", ":"))
        # With no "<" in it, no text can end the script.
        return Markup(f"show({figures},{json.dumps(arrays)});".replace("<", "\\u003c"))


def _asset(name: str) -> Markup:
    """The text of a script or a style sheet, to go into the page as it is."""
    folder = _TEMPLATES
    if name == "plotly.min.js":
        spec = find_spec("plotly")  # without importing it
        assert spec and spec.origin
        folder = Path(spec.origin).with_name("package_data")
    return Markup((folder / name).read_text("utf-8"))


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"asset": _asset, "version": VERSION, "most_rows": _MOST_ROWS}
    environment.filters |= {"duration": duration, "number": number}
    return environment


def write_page(path: str | PathLike[str], template: str, **values: Any) -> Path:
    """Fills in a template, writes the page whole or not at all, and returns its path.

    Args:
        path: The file to write. Its name ends in .html or .htm.
        template: The name of a file in `templates/`, without ".html.j2".
        **values: What the template uses.
    """
    path = Path(path)
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():  # never over a run's data
        raise InputError(path, "a report is one HTML file; give a name such as report.html")
    text = _environment().get_template(f"{template}.html.j2").render(values, page=_Figures())
    try:
        with replacing(path) as scratch:
            scratch.write_bytes(text.encode(errors="replace"))
    except OSError as error:
        raise InputError(path, f"cannot be written: {error.strerror}") from None
    return path
