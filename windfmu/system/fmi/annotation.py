"""Reads windfmu's own annotation from a model description. `fmu/annotation.py` writes it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime

from windfmu.component.arrays import element_names
from windfmu.component.declarations.table import VALUES, TableForm
from windfmu.component.layout import Flow
from windfmu.component.port_kinds import PORT_KINDS, kind_with_units
from windfmu.data.times.moments import moment_of
from windfmu.fmu.variables import FmuVariable

from .description import XmlElement, finite_numbers

MODEL_PATH = "VendorAnnotations/Tool[@name='windfmu']/Model"


@dataclass(frozen=True)
class StoredLimit:
    """An operating limit that one of our FMUs watches, with the variables that report on it.

    Attributes:
        variable: The name of the variable that is watched.
        description: What the limit is, in words.
        worst: The name of the variable that holds the value which passed the limit the most.
        limit: The name of the variable that holds the limit which it passed.
        time: The name of the variable that holds the time of that.
        ends: The names of the variables that hold its "at_least" and "at_most". Only a limit on a
            frequency has them.
    """

    variable: str
    description: str
    worst: str
    limit: str
    time: str
    ends: dict[str, str]


@dataclass(frozen=True)
class FixedDate:
    """The date that an FMU was exported for. `exchange/dates.py` writes it.

    Attributes:
        date: The calendar time of its time 0, or None if its scenario had none.
        parts: What it holds that depends on the date, and cannot be set from outside.
        until: The time of the first clock change that it lacks, in seconds, if there is one.
    """

    date: datetime | None
    parts: list[str]
    until: float | None = None


class StoredAnnotation:
    """What windfmu stored in an FMU. For a partner's FMU, every list is empty.

    Args:
        root: The top element of the model description.

    Attributes:
        exists: Whether the FMU has the annotation.
    """

    def __init__(self, root: XmlElement) -> None:
        self._root = root
        self.exists: bool = root.find(MODEL_PATH) is not None

    def _elements(self, tag: str) -> list[XmlElement]:
        return list(self._root.iterfind(f"{MODEL_PATH}/{tag}"))

    def with_exclusive_bounds(self, variables: Mapping[str, FmuVariable]) -> dict[str, FmuVariable]:
        """The variables with their true bounds, where FMI could state only an inclusive one.

        Args:
            variables: The FMU's variables, by name.
        """
        found = dict(variables)
        for element in self._elements("Exclusive"):
            variable = found[element.get("variable")]
            bounds, limits = variable.bounds, finite_numbers(element, "above", "below")
            if "above" in limits:
                bounds = replace(bounds, above=limits["above"], at_least=None)
            if "below" in limits:
                bounds = replace(bounds, below=limits["below"], at_most=None)
            found[variable.name] = replace(variable, bounds=bounds)
        return found

    def flows(self, variables: Mapping[str, FmuVariable]) -> list[Flow]:
        """The ports, losses, supplies and store that the energy audit reads.

        Args:
            variables: The FMU's variables, by name.
        """
        return [_flow(element, variables) for element in self._elements("Energy")]

    def roles(self) -> dict[str, str] | None:
        """The role of each variable, or None for a partner's FMU or one of an earlier release."""
        listed = self._root.find(f"{MODEL_PATH}/Roles")
        if listed is None:
            return None
        return {each.get("variable"): each.get("name") for each in listed}

    def presets(self) -> dict[str, dict[str, float]]:
        """The values of each preset, by scalar."""
        return {
            preset.get("name"): {each.get("variable"): float(each.get("value")) for each in preset}
            for preset in self._elements("Preset")
        }

    def limits(self) -> list[StoredLimit]:
        """The operating limits that the FMU watches."""
        return [
            StoredLimit(
                variable=element.attrib["variable"],
                description=element.get("description", ""),
                worst=element.attrib["worst"],
                limit=element.attrib["limit"],
                time=element.attrib["time"],
                ends={end.attrib["side"]: end.attrib["variable"] for end in element},
            )
            for element in self._elements("Limit")
        ]

    def arrays(self) -> dict[str, list[str]]:
        """The names of each array's elements. A `Vector` that is padded with zeros is no array."""
        return {
            element.get("name"): element_names(element.get("name"), int(element.get("size")))
            for element in self._elements("Array")
        }

    def tables(self, variables: Mapping[str, FmuVariable]) -> dict[str, TableForm]:
        """The form of each table.

        Args:
            variables: The FMU's variables, by name.
        """
        tables = {}
        for element in self._elements("Table"):
            name = element.attrib["name"]
            axes = tuple(axis.attrib["name"] for axis in element)
            shape = tuple(int(axis.attrib["size"]) for axis in element)
            first_value = variables[f"{name}.{VALUES}[{','.join('1' * len(axes))}]"]
            units = [variables[f"{name}.{axis}[1]"].unit for axis in axes]
            tables[name] = TableForm(axes, shape, (*units, first_value.unit), first_value.bounds)
        return tables

    def usually_fitted(self) -> list[str]:
        """The parameters that a fit takes unless it is told others."""
        return [element.get("variable") for element in self._elements("Fitted")]

    def optional_inputs(self) -> list[str]:
        """The inputs that are declared as usually left open."""
        return [element.get("variable") for element in self._elements("Optional")]

    def recorded_only_by_name(self) -> list[str]:
        """The outputs that a run records only if they are named."""
        return [element.get("variable") for element in self._elements("RecordedOnlyByName")]

    def cautions(self) -> list[str]:
        """The warnings that each run of the model should give."""
        return [element.get("text") for element in self._elements("Caution")]

    def fixed_date(self) -> FixedDate | None:
        """The date that the FMU was exported for, if it says anything of one."""
        element = self._root.find(f"{MODEL_PATH}/FixedDate")
        if element is None:
            return None
        date = moment_of(element.get("date")) if element.get("date") else None
        parts = [part.attrib["name"] for part in element.iterfind("Part")]
        return FixedDate(date, parts, finite_numbers(element, "until").get("until"))

    def json_of(self, tag: str) -> str | None:
        """The JSON of a declaration, if it is stored.

        Args:
            tag: "Pricing" or "DynamicForm".
        """
        text: str | None = self._root.findtext(f"{MODEL_PATH}/{tag}")
        return text


def _flow(element: XmlElement, variables: Mapping[str, FmuVariable]) -> Flow:
    """The flow of an Energy element. An FMU of an earlier release stores no name and no kind."""
    variable = element.attrib["variable"]
    through, across = element.get("through", ""), element.get("across", "")
    child = element.find("Declared")
    declared = {} if child is None else child.attrib
    kind = None
    if declared.get("kind") in PORT_KINDS:
        kind = PORT_KINDS[declared["kind"]]
    elif through:
        kind = kind_with_units(variables[across].unit if across else "", variables[through].unit)
    name = declared.get("name") or variable.removesuffix("_energy")
    inertia = declared.get("inertia", "")
    return Flow(name, variable, element.attrib["role"], through, across, kind, inertia)
