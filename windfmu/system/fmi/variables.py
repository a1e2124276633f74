"""The variables of a model description of any FMI version, read past flaws that do no harm."""

import itertools
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

from windfmu.component.variable import Bounds
from windfmu.errors import InputError
from windfmu.units import BASE_UNITS, Unit

from .description import Description, flag

Kind: TypeAlias = Literal["real", "integer", "boolean", "string"]
LARGEST_INTEGER = 2**53 - 1  # values travel as doubles
MOST_ELEMENTS = 1_000_000
_KINDS: dict[str, Kind] = {
    "Real": "real",
    "Float32": "real",
    "Float64": "real",
    "Boolean": "boolean",
    "String": "string",
    "Integer": "integer",
    "Enumeration": "integer",
    **{f"{sign}Int{bits}": "integer" for bits in (8, 16, 32, 64) for sign in ("", "U")},
}
_PARAMETERS = ("parameter", "calculatedParameter", "structuralParameter")
_NO_BOUNDS = Bounds()


@dataclass(frozen=True)
class FmuVariable:
    """A scalar, or one element of an array."""

    name: str
    reference: int
    type: str  # as FMI spells it
    causality: str
    variability: str
    description: str = ""
    unit: str = ""
    definition: Unit | None = None  # of the unit, if the FMU gives one
    display: tuple[str, float, float] | None = None  # the unit to show, its gain and its offset
    start: float | str | None = None
    bounds: Bounds = _NO_BOUNDS
    choices: Mapping[str, int] = field(default_factory=dict)
    relative: bool = False  # a difference, to which a unit's offset does not apply
    settable: bool = False  # whether it takes a value before the start
    element: int = 0  # its place among the `size` values that share its reference
    size: int = 1
    negated: bool = False  # an alias of FMI 1.0, with the other sign

    @property
    def kind(self) -> Kind:
        return _KINDS[self.type]

    @property
    def place(self) -> tuple[str, int, int]:
        """Aliases share it."""
        return self.type, self.reference, self.element


def integer_range(type_name: str) -> tuple[int, int]:
    """What an integer type of FMI, such as UInt8, can hold."""
    bits, signed = int(re.sub(r"\D", "", type_name) or 32), not type_name.startswith("U")
    return -(2 ** (bits - 1)) * signed, 2 ** (bits - signed) - 1


def _number(text: str) -> float:
    return float({"true": 1, "false": 0}.get(text.strip().lower(), text))


class Variables:
    """`sizes` gives values of structural parameters, on which the shapes of arrays depend."""

    def __init__(self, description: Description, sizes: Mapping[str, float | str]) -> None:
        self.root, self.version = description.root, description.version
        self.flaws = description.flaws
        self.by_name: dict[str, FmuVariable] = {}
        self.arrays: dict[str, list[str]] = {}  # the names of each one's elements
        self.unusable: list[str] = []
        # By the number that ModelStructure has for it: a variable's names, and its XML.
        self._listed: dict[str, tuple[list[str], Any]] = {}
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
        self._sizes: dict[str, Any] = {
            each.get("valueReference"): sizes.get(each.get("name"), each.get("start"))
            for each in (elements if self.version == 3 else ())
        }
        for index, element in enumerate(elements, 1):
            try:
                key = index if self.version < 3 else int(element.get("valueReference"))
                self._listed[str(key)] = self._add(element), element
            except InputError:
                raise
            except (ValueError, TypeError) as error:
                cause = f"the variable {element.get('name', index)} has a bad or missing value"
                raise InputError("modelDescription.xml", f"{cause} ({error})") from None

    def _definition(self, name: str) -> Unit | None:
        if (base := self._units[name].find("BaseUnit")) is None:
            return None
        exponents = tuple(int(base.get(each, 0)) for each in BASE_UNITS)
        return Unit(name, exponents, float(base.get("factor", 1)), float(base.get("offset", 0)))

    def _display(self, unit: str, shown: str) -> tuple[str, float, float] | None:
        for each in self._units.get(unit, ()):
            if each.get("name", each.get("displayUnit")) == shown and not flag(each, "inverse"):
                gain = each.get("factor", each.get("gain", 1))
                return shown, float(gain), float(each.get("offset", 0))
        return None

    def _bounds(self, name: str, type_name: str, given: Mapping[str, str]) -> Bounds:
        try:
            lowest, highest = (_number(given[k]) if given.get(k) else None for k in ("min", "max"))
        except ValueError:
            self.flaws.append(f"the bounds of {name} are not numbers, and are ignored")
            lowest = highest = None
        if "Int" in type_name:
            least, most = integer_range(type_name)
            lowest = max(least if lowest is None else lowest, -LARGEST_INTEGER)
            highest = min(most if highest is None else highest, LARGEST_INTEGER)
        return _NO_BOUNDS if lowest is highest is None else Bounds(at_least=lowest, at_most=highest)

    def _role(self, element: Any, type_name: str, has_start: bool) -> tuple[str, str, bool]:
        """Its causality and variability in the terms of FMI 2.0, and whether it can be set."""
        causality, variability = element.get("causality", "local"), element.get("variability")
        exact = element.get("initial") in ("exact", "approx")
        if self.version == 1:
            causality, exact = causality if causality in ("input", "output") else "local", has_start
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
            variability = "continuous" if _KINDS[type_name] == "real" else "discrete"
        settable = causality in ("parameter", "structuralParameter", "input") or (
            causality in ("local", "output") and variability != "constant" and exact
        )
        return causality, variability, settable

    def _add(self, element: Any) -> list[str]:
        name = element.get("name")
        typed = next(
            (e for e in ([element] if self.version == 3 else element) if e.tag in _KINDS), None
        )
        if typed is None or name is None:
            self.unusable += [name] if name else []
            return []
        given, items = dict(typed.attrib), []
        if declared := given.get("declaredType"):
            if declared in self._types:
                given = {**self._types[declared].attrib, **given}
                items = self._types[declared].findall("Item")
            else:
                self.flaws.append(f"the type {declared} of {name} is not defined, and is ignored")
        starts = [given["start"]] if "start" in given else []
        if self.version == 3 and typed.tag == "String":
            starts = [each.get("value", "") for each in element.iterfind("Start")] or starts
        elif typed.tag != "String":
            starts = [_number(word) for text in starts for word in text.split()]
        unit, shown = given.get("unit", ""), given.get("displayUnit")
        causality, variability, settable = self._role(element, typed.tag, bool(starts))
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
            choices={
                each.get("name"): int(each.get("value", i)) for i, each in enumerate(items, 1)
            },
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

    def _spread(self, variable: FmuVariable, element: Any, starts: list[Any]) -> list[str]:
        """Adds a scalar as it is, and an array as its elements, which count from 1."""
        shape = [
            int(each.get("start") or self._sizes.get(each.get("valueReference"), ""))
            for each in element.iterfind("Dimension")
        ]
        if not shape:
            self.by_name[variable.name] = variable
            return [variable.name]
        if len(self.by_name) + (size := math.prod(shape)) > MOST_ELEMENTS:
            cause = f"with the array {variable.name}, it has over {MOST_ELEMENTS:,} values"
            raise InputError(f"{cause}; export it with fewer")
        starts = starts if len(starts) == size else [starts[0] if len(starts) == 1 else None] * size
        places = itertools.product(*(range(1, length + 1) for length in shape))
        names = [f"{variable.name}[{','.join(map(str, place))}]" for place in places]
        for i, name in enumerate(names):
            self.by_name[name] = replace(variable, name=name, start=starts[i], element=i, size=size)
        self.arrays[variable.name] = names
        return names

    def named(self, causality: str) -> list[str]:
        return [name for name, each in self.by_name.items() if each.causality == causality]

    def _unknowns(self, in_fmi2: str, in_fmi3: str) -> list[tuple[Any, list[str], Any]]:
        """Entries of ModelStructure, each with its variable's names and XML."""
        path, key = (f"{in_fmi2}/*", "index") if self.version < 3 else (in_fmi3, "valueReference")
        return [
            (each, *self._listed.get(each.get(key, "").strip(), ([], each)))
            for each in self.root.iterfind(f"ModelStructure/{path}")
        ]

    def dependencies(
        self, in_fmi2: str, in_fmi3: str, unlisted: Mapping[str, list[str]]
    ) -> dict[str, list[str]]:
        """Of each output, on inputs. One that lists none depends on every input, says FMI."""
        inputs, aliases = self.named("input"), dict[object, list[str]]()
        for name in inputs:
            aliases.setdefault(self.by_name[name].place, []).append(name)
        stated = [
            (names, [each.text for each in direct])
            for names, element in (self._listed.values() if self.version == 1 else ())
            for direct in element.iterfind("DirectDependency")
        ]
        for entry, names, _ in self._unknowns(in_fmi2, in_fmi3):
            if not names or names[0] not in unlisted:
                continue
            keys = entry.get("dependencies", "").split()
            if sound := all(key in self._listed for key in keys):
                needs = [name for key in keys for name in self._listed[key][0]]
            elif (
                flaw := f"{names[0]} depends on no known variable, so on every input"
            ) not in self.flaws:
                self.flaws.append(flaw)
            stated.append((names, needs if sound and "dependencies" in entry.attrib else inputs))
        by_place: dict[object, list[str]] = {}
        for names, needs in stated:
            if needs is not inputs:
                places = [self.by_name[need].place for need in needs if need in self.by_name]
                needs = [alias for place in places for alias in aliases.get(place, ())]
            by_place |= {self.by_name[name].place: needs for name in names}
        own = {name: self.by_name[name].place for name in unlisted}
        return {name: by_place.get(own[name], needs) for name, needs in unlisted.items()}

    def states(self) -> tuple[int, list[str]]:
        """The number of continuous states, and those of their names that can be found."""
        count, found = 0, []
        for _, names, element in self._unknowns("Derivatives", "ContinuousStateDerivative"):
            count += len(names) if self.version == 3 else 1
            for each in element.iter():
                found += self._listed.get(each.get("derivative"), ([],))[0]
        return count, found

    def indicators(self) -> int:
        if self.version < 3:
            return int(self.root.get("numberOfEventIndicators") or 0)
        return sum(len(names) for _, names, _ in self._unknowns("", "EventIndicator"))
