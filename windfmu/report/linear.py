"""The report of a linear model: its operating point, its modes and its responses."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from windfmu.errors import listing
from windfmu.operating.linear_model import LinearModel
from windfmu.operating.responses import Channel, stability_of
from windfmu.plots.figures import INK, axis, labelled, layout, line
from windfmu.results.wording import duration, number

from .modes import complex_plane, mode_table
from .page import Chart, TextTable, write_page, xy_chart

MOST_PAIRS = 24  # of an input and an output, on one page
_HEIGHT = 380  # pixels
_PHASE_TICKS = (15, 45, 90, 180, 360)  # degrees; the steps to choose from
_MOST_PHASE_TICKS = 6


class _Pair(NamedTuple):
    """What the page shows of one input and one output."""

    title: str
    charts: list[Chart]


def _unit(model: LinearModel, name: str) -> str:
    """A variable's unit, or "" for a pure number."""
    unit = model.point.unit(name)
    return "" if unit == "1" else unit


def _unit_of_gain(model: LinearModel, source: str, target: str) -> str:
    """The unit of an output for each unit of an input, such as "rad/s per W"."""
    given, taken = _unit(model, source), _unit(model, target)
    return f"{taken} per {given}".strip() if given else taken


def _bode(channel: Channel, unit: str) -> Chart:
    """The gain above the phase, on one axis of frequency."""
    frequencies, gains, phases = channel.frequency_response()
    data = [
        line("Gain (dB)", frequencies, gains, 0, width=2, yhoverformat=".2f"),
        line("Phase (°)", frequencies, phases, 0, width=2, yhoverformat=".1f", yaxis="y2"),
    ]
    decades = {"type": "log", "dtick": 1, "exponentformat": "power", "minexponent": 0}
    phase_axis = axis("Phase (°)", domain=[0, 0.44], automargin=True)
    span = phases.max() - phases.min()
    fitting = [step for step in _PHASE_TICKS if span <= _MOST_PHASE_TICKS * step]
    if fitting:
        # A range of its own, so that rounding in a constant phase is not blown up.
        room = fitting[0] / 3
        phase_axis |= {"dtick": fitting[0], "range": [phases.min() - room, phases.max() + room]}
    settings = layout(
        xaxis=axis("Frequency (Hz)", anchor="y2", hoverformat=".4~g", **decades),
        yaxis=axis("Gain (dB)", domain=[0.52, 1], automargin=True),
        yaxis2=phase_axis,
        margin={"l": 60, "r": 16, "t": 30, "b": 46},
        hoversubplots="axis",
        showlegend=False,
    )
    caption = f"0 dB is a gain of {f'1 {unit}'.strip()}."
    if channel.stability == "unstable":
        caption += " A mode grows, so a test with a sine would not settle on these lines."
    return Chart("Bode plot", {"data": data, "layout": settings}, caption, height=_HEIGHT)


def _step(channel: Channel, unit: str) -> Chart:
    """The response to a unit step, with its final value if it has one."""
    times, values, settling_time = channel.step_response()
    data = [line("Change", times, values, 1, width=2)]
    final = channel.final_value
    if final is None:
        lasting = [mode for mode in channel.modes if stability_of(mode) == channel.stability]
        what = "grows" if channel.stability == "unstable" else "does not decay"
        caption = f"A mode of {listing(lasting[0].states, 3)} {what}, so no final value is given."
    else:
        if abs(final) < 1e-9 * abs(values).max():  # the rounding of a response that returns to 0
            final = 0.0
        look = {"color": INK, "width": 1, "dash": "dot"}
        data.append(line("Final value", [0, float(times[-1])], [final, final], 0, line=look))
        caption = f"The final value is {f'{number(final)} {unit}'.strip()}."
        if settling_time is None:
            caption += " It has not settled where the plot ends."
        elif settling_time:
            caption += f" It settles within 2 % in about {duration(float(f'{settling_time:.2g}'))}."
    x = axis("Time after the step (s)", hoverformat=".4~g")
    y = axis(labelled("Change", unit), rangemode="tozero", exponentformat="power", minexponent=4)
    chart = xy_chart("Step response", data, x, y, showlegend=False)
    return replace(chart, caption=caption, height=_HEIGHT)


def _pairs(model: LinearModel) -> Iterator[_Pair]:
    """The first pairs. One whose input has no effect has no charts."""
    for source, target in itertools.islice(
        itertools.product(model.inputs, model.outputs), MOST_PAIRS
    ):
        channel, unit = Channel.of(model, source, target), _unit_of_gain(model, source, target)
        charts = [] if channel.is_zero else [_bode(channel, unit), _step(channel, unit)]
        yield _Pair(f"{source} → {target}", charts)


def verdict(model: LinearModel) -> str:
    """A sentence that says whether a model is stable, and if not, which states are the cause."""
    if not model.modes:
        return "The model has no states, and so no modes."
    for stability, words in (
        ("unstable", "The point is unstable: a small disturbance grows in"),
        ("marginal", "No mode grows, but a small disturbance does not die away in"),
    ):
        states = [x for mode in model.modes if stability_of(mode) == stability for x in mode.states]
        if states:
            return f"{words} {listing(list(dict.fromkeys(states)), 4)}."
    if model.point._record.outside:
        return "Every mode decays, but the point lies outside an operating limit."
    return "The point is stable: every mode decays."


def _headline(model: LinearModel) -> Iterator[tuple[str, str]]:
    """The label and the text of each figure at the top of the page."""
    yield "states", f"{len(model.states):,}"
    growing = [mode for mode in model.modes if stability_of(mode) == "unstable"]
    if growing:
        yield "time to grow by e", duration(-growing[0].time_constant)
    lags = [mode.time_constant for mode in model.modes if stability_of(mode) == "stable"]
    if lags:
        yield "longest time constant", duration(max(lags))
        yield "shortest time constant", duration(min(lags))
    swinging = [mode for mode in model.modes if mode.frequency]
    if swinging:
        least = min(swinging, key=lambda mode: mode.damping)
        yield "least damping ratio", f"{least.damping:z.3f} at {least.frequency:.3g} Hz"


def _point_table(model: LinearModel) -> TextTable:
    """The point's variables, with the model's inputs and outputs. Those with a part come first."""
    point = model.point
    parts = {name: [how] if how else [] for name, how in point.variables().items()}
    for part, names in (("input", model.inputs), ("output", model.outputs)):
        for name in names:
            parts.setdefault(name, []).append(part)
    rows = [
        [name, ", ".join(parts[name]), _unit(model, name), f"{point[name]:z,.7g}"]
        for name in sorted(parts, key=lambda name: not parts[name])
    ]
    return TextTable(["Variable", "", "Unit", "Value"], rows, labels=3)


def all_notes(model: LinearModel) -> list[str]:
    """The notes of a model's point and its own, each once."""
    return list(dict.fromkeys([*model.point.notes, *model.notes]))


def write_linear_report(
    model: LinearModel, path: str | PathLike[str], command: str = "", warnings: Sequence[str] = ()
) -> Path:
    """Write the report of a linear model: its point, its modes, and Bode and step plots.

    Args:
        model: What `linearise` gave. The first 24 pairs of an input and an output are plotted.
        path: The file to write. Its name ends in .html.
        command: The command that repeats it, for the foot of the page.
        warnings: What puts the model in doubt, for the top of the page. Those of `trim` are added.

    Returns:
        The path of the page.

    Raises:
        InputError: If the page cannot be written.
    """
    warnings = list(dict.fromkeys([*model.point._record.warnings, *warnings]))
    return write_page(
        path,
        "linear",
        model=model,
        verdict=verdict(model),
        is_unstable=any(stability_of(mode) == "unstable" for mode in model.modes),
        warnings=warnings,
        figures=list(_headline(model)),
        point=_point_table(model),
        notes=[note for note in all_notes(model) if note not in warnings],
        modes=mode_table(model.modes),
        plane=complex_plane(model.modes) if model.modes else None,
        pairs=list(_pairs(model)),
        pair_count=len(model.inputs) * len(model.outputs),
        command=command,
    )
