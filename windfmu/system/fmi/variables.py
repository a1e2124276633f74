"""The variables of a model description of any FMI version, read past flaws that do no harm."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from windfmu.component.variable import UNBOUNDED, Bounds
from windfmu.errors import InputError
from windfmu.fmu.variables import VALUE_KINDS, FmuVariable
from windfmu.units import BASE_UNITS, Unit

from .description import Description, XmlElement, flag, fmi_number

LARGEST_INTEGER = 2**53 - 1  # values travel as doubles
MOST_ELEMENTS = 1_000_000
_PARAMETERS = ("parameter", "calculatedParameter", "structuralParameter")


def integer_range(type_name: str) -> tuple[int, int]:
    """The lowest and the highest value of an integer type.

    Args:
        type_name: As FMI spells it, such as "UInt8". "Integer" has 32 bits.
    """
    bits = int(re.sub(r"\D", "", type_name) or 32)
    if type_name.startswith("U"):
        return 0, 2**bits - 1
    return -(2 ** (bits - 1)), 2 ** (bits - 1) - 1


@dataclass(frozen=True)
class _ListEntry:
    """One element of ModelVariables, with the names of the scalars that it stands for."""

    names: list[str]
    element: XmlElement


class Variables:
    """Reads the variables of a model description, and what its ModelStructure says of them.

    Args:
        description: The parsed description. Harmless flaws are added to its `flaws`.
        sizes: Values of structural parameters, on which the shapes of arrays depend.

    Attributes:
        by_name: Every scalar, every element of an array, and every alias.
        arrays: The names of each array's elements.
        unusable: The names of variables whose type windfmu cannot use.
    """

    def __init__(self, description: Description, sizes: Mapping[str, float | str]) -> None:
        self.root, self.version = description.root, description.version
        self.flaws = description.flaws
        self.by_name: dict[str, FmuVariable] = {}
        self.arrays: dict[str, list[str]] = {}
        self.unusable: list[str] = []
        # By the number that ModelStructure knows it by: its index, or in FMI 3.0 its reference.
        self._listed: dict[str, _ListEntry] = {}
        self._units = {
            each.get("name", each.get("unit")): each
            for each in self.root.iterfind("UnitDefinitions/*")
        }
        self._definitions = {name: self._definition(name) for name in self._units}
        self._types = {
            each.get("name"): each if self.version == 3 else next(iter(each), each)
            for each in self.root.iterfind("TypeDefinitions/*")
        }
        elements = self.root.findall("ModelVariables/*")
        self._sizes: dict[str, float | str] = {}  # by the value reference that a Dimension names
        if self.version == 3:
            for each in elements:
                size = sizes.get(each.get("name"), each.get("start"))
                self._sizes[each.get("valueReference")] = size
        for index, element in enumerate(elements, 1):
            try:
                key = index if self.version < 3 else int(element.get("valueReference"))
                self._listed[str(key)] = _ListEntry(self._add(element), element)
            except InputError:
                raise
            except (ValueError, TypeError) as error:
                cause = f"the variable {element.get('name', index)} has a bad or missing value"
                raise InputError("modelDescription.xml", f"{cause} ({error})") from None

    def _definition(self, name: str) -> Unit | None:
        base = self._units[name].find("BaseUnit")
        if base is None:
            return None
        exponents = tuple(int(base.get(each, 0)) for each in BASE_UNITS)
        return Unit(name, exponents, float(base.get("factor", 1)), float(base.get("offset", 0)))

    def _display(self, unit: str, shown: str) -> tuple[str, float, float] | None:
        """A display unit with its gain and offset. FMI 1.0 has other names for the attributes."""
        for each in self._units.get(unit, ()):
            if each.get("name", each.get("displayUnit")) == shown and not flag(each, "inverse"):
                gain = each.get("factor", each.get("gain", 1))
                return shown, float(gain), float(each.get("offset", 0))
        return None

    def _bounds(self, name: str, type_name: str, given: Mapping[str, str]) -> Bounds:
        try:
            lowest = fmi_number(given["min"]) if given.get("min") else None
            highest = fmi_number(given["max"]) if given.get("max") else None
        except ValueError:
            self.flaws.append(f"the bounds of {name} are not numbers, and are ignored")
            lowest = highest = None
        if "Int" in type_name:
            least, most = integer_range(type_name)
            lowest = max(least if lowest is None else lowest, -LARGEST_INTEGER)
            highest = min(most if highest is None else highest, LARGEST_INTEGER)
        if lowest is None and highest is None:
            return UNBOUNDED  # shared, since a description may have a million variables
        return Bounds(at_least=lowest, at_most=highest)

    def _usage(self, element: XmlElement, type_name: str, has_start: bool) -> tuple[str, str, bool]:
        """Its causality and variability in the terms of FMI 2.0, and whether it can be set."""
        causality, variability = element.get("causality", "local"), element.get("variability")
        exact = element.get("initial") in ("exact", "approx")
        if self.version == 1:
            exact = has_start
            if causality not in ("input", "output"):
                causality = "local"
            if variability == "parameter":
                variability = "fixed"
                if causality != "output":
                    causality = "parameter" if has_start else "calculatedParameter"
        elif variability == "constant" and causality in (*_PARAMETERS, "input"):
            name = element.get("name")
            self.flaws.append(f"the {causality} {name} is declared constant, and is taken as one")
            causality = "local"
        if causality in _PARAMETERS and variability != "tunable":
            variability = "fixed"
        elif variability in (None, "continuous"):
            variability = "continuous" if VALUE_KINDS[type_name] == "real" else "discrete"
        settable = causality in ("parameter", "structuralParameter", "input") or (
            causality in ("local", "output") and variability != "constant" and exact
        )
        return causality, variability, settable

    def _typed_element(self, element: XmlElement) -> XmlElement | None:
        """The element whose tag is the type: the variable's own in FMI 3.0, and else its child."""
        candidates = [element] if self.version == 3 else element
        return next((each for each in candidates if each.tag in VALUE_KINDS), None)

    def _attributes(self, name: str, typed: XmlElement) -> tuple[dict[str, str], dict[str, int]]:
        """A variable's attributes over those of its declared type, and that type's choices."""
        given = dict(typed.attrib)
        type_name = given.get("declaredType")
        if not type_name:
            return given, {}
        if type_name not in self._types:
            self.flaws.append(f"the type {type_name} of {name} is not defined, and is ignored")
            return given, {}
        declared = self._types[type_name]
        items = enumerate(declared.findall("Item"), 1)  # FMI 1.0 numbers them by their order
        choices = {item.get("name"): int(item.get("value", number)) for number, item in items}
        return {**declared.attrib, **given}, choices

    def _starts(self, typed: XmlElement, given: Mapping[str, str]) -> Sequence[float | str]:
        """A variable's start values: none, one, or one for each element."""
        if typed.tag != "String":
            return [fmi_number(word) for word in given.get("start", "").split()]
        if self.version == 3 and typed.find("Start") is not None:
            return [each.get("value", "") for each in typed.iterfind("Start")]
        return [given["start"]] if "start" in given else []

    def _add(self, element: XmlElement) -> list[str]:
        """Adds a variable with its aliases, and returns the names of its own scalars."""
        name, typed = element.get("name"), self._typed_element(element)
        if typed is None or name is None:
            if name:
                self.unusable.append(name)
            return []
        given, choices = self._attributes(name, typed)
        starts = self._starts(typed, given)
        unit, shown = given.get("unit", ""), given.get("displayUnit")
        causality, variability, settable = self._usage(element, typed.tag, bool(starts))
        variable = FmuVariable(
            name,
            int(element.get("valueReference")),
            typed.tag,
            causality,
            variability,
            description=element.get("description", ""),
            unit=unit,
            definition=self._definitions.get(unit),
            display=self._display(unit, shown) if shown else None,
            start=starts[0] if starts else None,
            bounds=self._bounds(name, typed.tag, given),
            choices=choices,
            relative=flag(given, "relativeQuantity"),
            settable=settable,
            negated=element.get("alias") == "negatedAlias",
        )
        if self.version < 3 or not len(element):
            self.by_name[name] = variable
            return [name]
        names = self._spread(variable, element, starts)
        for alias in element.iterfind("Alias"):
            shown = alias.get("displayUnit")
            other = replace(
                variable,
                name=alias.get("name"),
                description=alias.get("description", variable.description),
                display=self._display(unit, shown) if shown else variable.display,
            )
            self._spread(other, element, starts)
        return names

    def _spread(
        self, variable: FmuVariable, element: XmlElement, starts: Sequence[float | str]
    ) -> list[str]:
        """Adds a scalar as it is, and an array as its elements, which count from 1."""
        shape = [
            int(each.get("start") or self._sizes.get(each.get("valueReference"), ""))
            for each in element.iterfind("Dimension")
        ]
        if not shape:
            self.by_name[variable.name] = variable
            return [variable.name]
        size = math.prod(shape)
        if len(self.by_name) + size > MOST_ELEMENTS:
            cause = f"with the array {variable.name}, it has over {MOST_ELEMENTS:,} values"
            raise InputError(f"{cause}; export it with fewer")
        values: Sequence[float | str | None] = [None] * size
        if len(starts) == size:
            values = starts
        elif len(starts) == 1:
            values = [starts[0]] * size
        places = itertools.product(*(range(1, length + 1) for length in shape))
        names = [f"{variable.name}[{','.join(map(str, place))}]" for place in places]
        for i, name in enumerate(names):
            self.by_name[name] = replace(variable, name=name, start=values[i], element=i, size=size)
        self.arrays[variable.name] = names
        return names

    def arrays_by_name(self) -> dict[str, list[str]]:
        """The arrays that names such as `x[1]` and `A[2,1]` show, where FMI has only scalars.

        Parameters are left out: they take a list as a `Vector` does, which may be a shorter one.
        """
        found: dict[str, dict[tuple[int, ...], str]] = {}
        for name, variable in self.by_name.items():
            element = re.fullmatch(r"(.+)\[(\d{1,9}(?:, ?\d{1,9})*)\]", name)
            if element and variable.causality != "parameter" and element[1] not in self.by_name:
                index = tuple(map(int, element[2].split(",")))
                found.setdefault(element[1], {})[index] = name
        return {array: [names[i] for i in sorted(names)] for array, names in found.items()}

    def named(self, causality: str) -> list[str]:
        """The names of the variables of one causality, such as "input"."""
        return [name for name, each in self.by_name.items() if each.causality == causality]

    def _unknowns(self, in_fmi2: str, in_fmi3: str) -> list[tuple[XmlElement, _ListEntry]]:
        """The entries of one list of ModelStructure, each with the variable that it names."""
        if self.version < 3:
            path, key = f"ModelStructure/{in_fmi2}/*", "index"
        else:
            path, key = f"ModelStructure/{in_fmi3}", "valueReference"
        return [
            (unknown, self._listed.get(unknown.get(key, "").strip(), _ListEntry([], unknown)))
            for unknown in self.root.iterfind(path)
        ]

    def _knowns(self, unknown: XmlElement, name: str) -> list[str] | None:
        """The names that an entry of ModelStructure depends on, or None for every input."""
        if "dependencies" not in unknown.attrib:
            return None
        keys = unknown.get("dependencies").split()
        if all(key in self._listed for key in keys):
            return [known for key in keys for known in self._listed[key].names]
        flaw = f"{name} depends on no known variable, so on every input"
        if flaw not in self.flaws:
            self.flaws.append(flaw)
        return None

    def dependencies(
        self, in_fmi2: str, in_fmi3: str, unlisted: Mapping[str, list[str]]
    ) -> dict[str, list[str]]:
        """The inputs that each output depends on, with all their aliases.

        Args:
            in_fmi2: The list of ModelStructure to read in FMI 2.0, such as "Outputs".
            in_fmi3: The elements to read in FMI 3.0, such as "Output".
            unlisted: Each output, with what it depends on if the description does not list it.
        """
        stated: list[tuple[list[str], list[str] | None]] = []  # the outputs, and their knowns
        if self.version == 1:
            for entry in self._listed.values():
                for direct in entry.element.iterfind("DirectDependency"):
                    stated.append((entry.names, [each.text for each in direct]))
        for unknown, entry in self._unknowns(in_fmi2, in_fmi3):
            if entry.names and entry.names[0] in unlisted:
                stated.append((entry.names, self._knowns(unknown, entry.names[0])))

        # What is stated of one name holds for its aliases, which have the same place.
        inputs = self.named("input")
        inputs_at: dict[object, list[str]] = {}
        for name in inputs:
            inputs_at.setdefault(self.by_name[name].place, []).append(name)
        by_place: dict[object, list[str]] = {}
        for outputs, knowns in stated:
            needed = inputs
            if knowns is not None:
                places = [self.by_name[name].place for name in knowns if name in self.by_name]
                needed = [name for place in places for name in inputs_at.get(place, [])]
            for output in outputs:
                by_place[self.by_name[output].place] = needed
        return {
            name: by_place.get(self.by_name[name].place, fallback)
            for name, fallback in unlisted.items()
        }

    def states(self) -> tuple[int, list[str]]:
        """The number of continuous states, and those of their names that can be found."""
        count = 0
        names: list[str] = []
        for _, derivative in self._unknowns("Derivatives", "ContinuousStateDerivative"):
            count += len(derivative.names) if self.version == 3 else 1
            for element in derivative.element.iter():
                state = self._listed.get(element.get("derivative"))
                if state:
                    names += state.names
        return count, names

    def rates(self) -> list[str]:
        """The names of the derivatives of the continuous states, in their order."""
        derivatives = self._unknowns("Derivatives", "ContinuousStateDerivative")
        return [name for _, derivative in derivatives for name in derivative.names]

    def indicators(self) -> int:
        """The number of event indicators."""
        if self.version < 3:
            return int(self.root.get("numberOfEventIndicators") or 0)
        return sum(len(entry.names) for _, entry in self._unknowns("", "EventIndicator"))
