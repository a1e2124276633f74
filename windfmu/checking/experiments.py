"""Reads the experiments that an FMU carries in the FMI-LS-REF layout."""

import csv
import io
import math
from bisect import bisect_right
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from windfmu.component.variable import Scalar, Value
from windfmu.errors import InputError, at
from windfmu.system.archives import Tally
from windfmu.system.interface import FmuVariable, Interface
from windfmu.system.ssp.package import Address, Package, children, required
from windfmu.system.ssp.paths import value_for
from windfmu.system.ssp.values import number_in, parameters_in
from windfmu.system.values import find_variable

MANIFEST = "extra/org.fmi-standard.fmi-ls-ref/fmi-ls-manifest.xml"
DEFAULT_TOLERANCE = 1e-5  # lets a reference be written with six digits


@dataclass(frozen=True)
class ExperimentTable:
    times: list[float] = field(default_factory=list)
    columns: dict[str, list[float | str]] = field(default_factory=dict)
    smooth: frozenset[str] = frozenset()  # the columns that are interpolated
    skipped: tuple[str, ...] = ()  # the columns that are no variable

    def at(self, time: float) -> dict[str, Scalar]:
        """At a jump, which is two rows with one time, the later row holds."""
        row = max(bisect_right(self.times, time + 1e-12 * abs(time)) - 1, 0)
        found: dict[str, Scalar] = {name: values[row] for name, values in self.columns.items()}
        if row + 1 < len(self.times) and time > self.times[row]:
            share = (time - self.times[row]) / (self.times[row + 1] - self.times[row])
            for name in self.smooth:
                first, second = map(float, self.columns[name][row : row + 2])
                found[name] = first + share * (second - first)
        return found


@dataclass(frozen=True)
class ShippedExperiment:
    name: str
    start: float
    stop: float
    step: float | None = None  # without one, it steps from row to row
    tolerance: float = DEFAULT_TOLERANCE
    parameters: dict[str, Value] = field(default_factory=dict)
    stimuli: ExperimentTable = ExperimentTable()
    reference: ExperimentTable = ExperimentTable()


def _number(text: str) -> float:
    number = float({"true": "1", "false": "0"}.get(text.strip().lower(), text))
    if not math.isfinite(number):
        raise ValueError(f"{text} is not finite")
    return number


def _column(variable: FmuVariable, cells: list[str]) -> list[float | str]:
    return list(cells) if variable.kind == "string" else [_number(cell) for cell in cells]


def _by_variable(columns: dict[str, list[str]], interface: Interface) -> dict[str, list[str]]:
    """An array's cells hold its elements, with spaces between them."""
    found: dict[str, list[str]] = {}
    for name, cells in columns.items():
        if name in interface.arrays:
            parts = map(list, zip(*(cell.split() for cell in cells), strict=True))
            found.update(zip(interface.arrays[name], parts, strict=True))
        else:
            found[name] = cells
    return found


def _table(base: Address, element: Any, interface: Interface, *causalities: str) -> ExperimentTable:
    with at(source := required(element, "source")):
        if element.get("type", "text/csv") != "text/csv":
            raise InputError(f"files of the type {element.get('type')} are not supported")
        content = base.package.document(base.follow(source).entry)
        try:
            text = io.StringIO(content.decode("utf-8-sig"), newline="")
            header, *rows = filter(None, csv.reader(text))
            times, *cells = map(list, zip(*rows, strict=True))
            given = _by_variable(
                dict(zip(map(str.strip, header[1:]), cells, strict=True)), interface
            )
            skipped = tuple(n for n in given if not causalities and n not in interface.variables)
            skipped = skipped if len(skipped) < len(given) else ()  # or nothing is left to compare
            variables = []
            for name in (name for name in given if name not in skipped):
                with at(name):
                    variables.append(
                        find_variable(
                            interface, name, "input" if causalities else "variable", *causalities
                        )
                    )
            columns = {each.name: _column(each, given[each.name]) for each in variables}
            numbers = [_number(time) for time in times]
        except InputError:
            raise
        except (ValueError, csv.Error) as error:
            raise InputError(f"it is not a full table with the time first ({error})") from None
        if numbers != sorted(numbers):
            raise InputError("its times are out of order")
    smooth = (v.name for v in variables if v.kind == "real" and v.variability == "continuous")
    return ExperimentTable(numbers, columns, frozenset(smooth), skipped)


def _parameters(base: Address, element: Any, interface: Interface) -> dict[str, Value]:
    with at(source := required(element, "source")):
        settings = parameters_in(base.follow(source).xml("ParameterSet"), {})
        return {
            each.name: value_for(
                variable, each, [(each.transformation, variable if variable.unit else None)]
            )
            for each in settings
            for first in interface.arrays.get(each.name, [each.name])[:1]
            for variable in [find_variable(interface, first, "parameter")]
        }


def _experiment(base: Address, element: Any, interface: Interface) -> ShippedExperiment:
    """From an Experiment element, or from a Related one that names a result of the defaults."""
    results = children(element, "References") or [element] * ("source" in element.attrib)
    reference = _table(base, results[0], interface) if results else ExperimentTable()
    stimuli = [
        _table(base, e, interface, "input", "parameter") for e in children(element, "Stimuli")
    ]
    parameters: dict[str, Value] = {}
    for each in children(element, "Parameters"):
        parameters |= _parameters(base, each, interface)
    defaults, times = interface.experiment, reference.times
    start = number_in(element, "startTime", times[0] if times else defaults.get("startTime", 0.0))
    stop = number_in(element, "stopTime", times[-1] if times else defaults.get("stopTime", 1.0))
    return ShippedExperiment(
        element.get("name") or element.get("source") or "its experiment",
        start,
        stop,
        number_in(element, "stepSize", defaults.get("stepSize", 0.0)) or None,
        number_in(element, "tolerance", DEFAULT_TOLERANCE),
        parameters,
        stimuli[0] if stimuli else ExperimentTable(),
        reference,
    )


def experiments_in(fmu: Path, interface: Interface) -> list[ShippedExperiment]:
    """The layout's drafts differ: experiments stand in the manifest, or in a file that it names."""
    with ExitStack() as cleanup:
        manifest = Address(Package(fmu, "", Tally(), cleanup), MANIFEST)
        if MANIFEST not in manifest.package.files:
            return []
        root, results = manifest.xml(), []
        found = [(manifest, each) for each in root.iterfind(".//{*}Experiment")]
        for related in children(root, "Related"):
            role = related.get("role", "").partition("/")[0]
            if role == "experiment":
                file = manifest.follow(required(related, "source"))
                found += [(file, each) for each in file.xml().iter("{*}Experiment")]
            elif role == "result":
                results.append((manifest, related))
        return [_experiment(base, each, interface) for base, each in found or results]
