"""Reads the experiments that an FMU carries in the FMI-LS-REF layout."""

from bisect import bisect_right
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from windfmu.component.variable import Scalar, Value
from windfmu.errors import InputError, at
from windfmu.fmu.documentation.experiment import FOLDER
from windfmu.fmu.markup import XmlElement
from windfmu.system.archives import Tally
from windfmu.system.fmi.tables import SignalTable, parse_signals
from windfmu.system.interface import Interface
from windfmu.system.ssp.package import Address, Package, children, required
from windfmu.system.ssp.paths import value_for
from windfmu.system.ssp.values import number_in, parameters_in
from windfmu.system.values import find_variable

MANIFEST = f"{FOLDER}/fmi-ls-manifest.xml"
DEFAULT_TOLERANCE = 1e-5  # lets a reference be written with six digits
_ROUNDING = 1e-12  # of a time, by which it may fall short of a row that it has reached


@dataclass(frozen=True)
class ExperimentTable:
    """The stimuli or the results of an experiment.

    Attributes:
        times: The time of each row, in seconds.
        columns: The values of each variable, by its name.
        smooth: The names of those that are interpolated between rows.
        skipped: The headings of the columns that are no variable.
    """

    times: list[float] = field(default_factory=list)
    columns: dict[str, list[float | str]] = field(default_factory=dict)
    smooth: frozenset[str] = frozenset()
    skipped: tuple[str, ...] = ()

    def at(self, time: float) -> dict[str, Scalar]:
        """The values at a time. At a jump, which is two rows with one time, the later row holds.

        Args:
            time: In seconds.
        """
        row = max(bisect_right(self.times, time + _ROUNDING * abs(time)) - 1, 0)
        found: dict[str, Scalar] = {name: values[row] for name, values in self.columns.items()}
        if row + 1 < len(self.times) and time > self.times[row]:
            share = (time - self.times[row]) / (self.times[row + 1] - self.times[row])
            for name in self.smooth:
                first, second = map(float, self.columns[name][row : row + 2])
                found[name] = first + share * (second - first)
        return found


@dataclass(frozen=True)
class ShippedExperiment:
    """An experiment that an FMU carries.

    Attributes:
        name: What messages call it.
        start: Its start, in seconds.
        stop: Its stop.
        step: Its communication step. Without one, it steps from row to row.
        tolerance: How far a result may deviate, as a share of its column's largest magnitude.
        parameters: The values to set before the start.
        stimuli: The inputs over time.
        reference: The results to compare with.
    """

    name: str
    start: float
    stop: float
    step: float | None = None
    tolerance: float = DEFAULT_TOLERANCE
    parameters: dict[str, Value] = field(default_factory=dict)
    stimuli: ExperimentTable = ExperimentTable()
    reference: ExperimentTable = ExperimentTable()


def _signals(base: Address, element: XmlElement) -> SignalTable:
    """The table that an element's `source` names. Its errors name no file."""
    if element.get("type", "text/csv") != "text/csv":
        raise InputError(f"files of the type {element.get('type')} are not supported")
    content = base.package.document(base.follow(required(element, "source")).entry)
    return parse_signals(content, origin=None, is_shipped=True)


def _columns_by_variable(table: SignalTable, interface: Interface) -> dict[str, str]:
    """The table's column for each name, with an array's name replaced by its elements'."""
    found: dict[str, str] = {}
    for heading in table.headings[1:]:
        elements = interface.arrays.get(heading)
        if elements is None:
            found[heading] = heading
        elif elements:  # an array of no elements has nothing to compare
            columns = table.arrays.get(heading, [heading])
            if len(columns) != len(elements):
                raise InputError(heading, f"each of its cells must hold {len(elements)} values")
            found.update(zip(elements, columns, strict=True))
    return found


def _table(
    base: Address, element: XmlElement, interface: Interface, *, is_stimuli: bool
) -> ExperimentTable:
    """Reads the stimuli or the results. Results may have columns that are no variable."""
    with at(required(element, "source")):
        table = _signals(base, element)
        column_of = _columns_by_variable(table, interface)
        skipped = tuple(name for name in column_of if name not in interface.variables)
        if is_stimuli or len(skipped) == len(column_of):  # then nothing would be left to compare
            skipped = ()
        columns: dict[str, list[float | str]] = {}
        smooth = set()
        for name, column in column_of.items():
            if name in skipped:
                continue
            with at(name):
                if is_stimuli:
                    variable = find_variable(interface, name, "input", "input", "parameter")
                else:
                    variable = find_variable(interface, name, "variable")
            if variable.kind == "string":
                columns[name] = list(table.cells[column])
            else:
                columns[name] = table.column(column).tolist()
            if variable.kind == "real" and variable.variability == "continuous":
                smooth.add(name)
    return ExperimentTable(table.times.tolist(), columns, frozenset(smooth), skipped)


def _parameters(base: Address, element: XmlElement, interface: Interface) -> dict[str, Value]:
    """The values of the .ssv file that an element names."""
    source = required(element, "source")
    values = {}
    with at(source):
        for setting in parameters_in(base.follow(source).xml("ParameterSet"), {}):
            scalars = interface.arrays.get(setting.name, [setting.name])
            if not scalars:  # an array of no elements
                continue
            variable = find_variable(interface, scalars[0], "parameter")
            leg = (setting.transformation, variable if variable.unit else None)
            values[setting.name] = value_for(variable, setting, [leg])
    return values


def _experiment(base: Address, element: XmlElement, interface: Interface) -> ShippedExperiment:
    """Reads an Experiment element, or a Related one that names a result of the defaults."""
    results = children(element, "References")
    reference = ExperimentTable()
    if results:
        reference = _table(base, results[0], interface, is_stimuli=False)
    elif "source" in element.attrib:
        reference = _table(base, element, interface, is_stimuli=False)
    stimuli = [
        _table(base, each, interface, is_stimuli=True) for each in children(element, "Stimuli")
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
    """Reads the experiments that an FMU carries, if any.

    The layout's drafts differ: experiments stand in the manifest, or in a file that it names.

    Args:
        fmu: The FMU's file.
        interface: What the FMU says about itself.
    """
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
