"""SSP's units, transformations and parameter sets."""

import copy
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from windfmu.component.variable import Scalar
from windfmu.errors import InputError
from windfmu.system.interface import FmuVariable
from windfmu.units import BASE_UNITS, Unit

from .package import Address, children, required, tag_of

_TRUTHS = {"true": True, "1": True, "false": False, "0": False}
# How the names of the supported types start: SSP 2.0 has Float64, Int32, UInt8 and the like.
_TYPES = ("Real", "Float", "Int", "UInt", "Boolean", "String", "Enumeration")
_TEXT_TYPES = ("String", "Enumeration")
_MEDIA_TYPES = {
    "ParameterSet": "application/x-ssp-parameter-set",
    "ParameterMapping": "application/x-ssp-parameter-mapping",
}


def number_in(element: Any, key: str, default: float | None = None) -> float:
    """The finite number that an attribute holds.

    Args:
        element: An XML element.
        key: The attribute's name.
        default: Its value if it is missing. Without a default, it is required.
    """
    if default is not None and element.get(key) is None:
        return default
    text = required(element, key)
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        cause = f"the {key} of {tag_of(element)} must be a finite number, not {text!r}"
        raise InputError(f"line {element.sourceline}", cause)
    return number


def _truth_in(element: Any, key: str) -> bool:
    text = required(element, key).strip().lower()
    if text not in _TRUTHS:
        cause = f"the {key} of {tag_of(element)} must be true or false, not {text!r}"
        raise InputError(f"line {element.sourceline}", cause)
    return _TRUTHS[text]


def units_in(root: Any) -> dict[str, Unit]:
    """The units that a description or a parameter set defines in base units, by name."""
    units = {}
    for unit in children(root, "Units/Unit"):
        for base in children(unit, "BaseUnit"):
            name = required(unit, "name")
            exponents = tuple(int(number_in(base, base_unit, 0)) for base_unit in BASE_UNITS)
            factor, offset = number_in(base, "factor", 1.0), number_in(base, "offset", 0.0)
            units[name] = Unit(name, exponents, factor, offset)
    return units


def stated_unit(parent: Any, units: Mapping[str, Unit]) -> FmuVariable | None:
    """The unit of a connector or a parameter, if it states one.

    Args:
        parent: The Connector or Parameter element.
        units: The units that its file defines.

    Returns:
        A nameless variable that has the unit, since units are converted between variables.
    """
    name = next((each.get("unit") for each in parent if each.get("unit")), None)
    if name and name not in units:
        name = name.removeprefix("[").removesuffix("]").strip("- ")  # as CAD programs write it
    if not name:
        return None
    return FmuVariable("", 0, "Real", "", "", unit=name, definition=units.get(name))


@dataclass(frozen=True)
class Transformation:
    """What a connection or a mapping does to a value: units first, then the rest.

    Attributes:
        convert_units: Whether the value is converted to the unit at its target.
        factor: What a number is then multiplied by.
        offset: What is added to it after that.
        table: The values that are replaced by others. Those that stay the same are left out.
        name: The tag of its element, for messages.
    """

    convert_units: bool = True
    factor: float = 1.0
    offset: float = 0.0
    table: Mapping[Scalar, Scalar] = field(default_factory=dict)
    name: str = ""


def _scalar(element: Any, key: str, type_name: str) -> Scalar:
    """The value of an attribute, read as one of SSP's types. An infinity stays text."""
    if type_name == "Boolean":
        return _truth_in(element, key)
    if type_name in _TEXT_TYPES:
        return required(element, key)
    text = required(element, key).strip().upper().lstrip("+")
    if text in ("INF", "-INF"):
        return text
    number = number_in(element, key)
    return int(number) if "Int" in type_name and number.is_integer() else number


def transformation_in(parent: Any) -> Transformation:
    """What a Connection or a MappingEntry element does to its value."""
    key = "suppressUnitConversion"
    convert = parent.get(key) is None or not _truth_in(parent, key)
    for element in parent:
        name = tag_of(element)
        if name == "LinearTransformation":
            factor, offset = number_in(element, "factor", 1.0), number_in(element, "offset", 0.0)
            return Transformation(convert, factor, offset, name=name)
        if name.endswith("Transformation"):
            kind = name.removesuffix("MappingTransformation")
            if kind not in ("Boolean", "Integer", "Enumeration"):
                raise InputError(f"line {element.sourceline}", f"{name} is not supported")
            table = {}
            for entry in children(element, "MapEntry"):
                source, target = _scalar(entry, "source", kind), _scalar(entry, "target", kind)
                if source != target:
                    table[source] = target
            return Transformation(convert, table=table, name=name)
    return Transformation(convert)


@dataclass(frozen=True)
class ParameterValue:
    """One value of a parameter set, on its way to a variable.

    Attributes:
        name: The hierarchical name of that variable.
        element: The Parameter element that holds the value.
        unit: The unit that it is given in, if any.
        transformation: What a mapping does to it.
    """

    name: str
    element: Any
    unit: FmuVariable | None
    transformation: Transformation

    def values(self) -> tuple[str, list[Scalar]]:
        """Its type, and its value or an array's. Read on demand: a set may hold much unused."""
        typed = next((each for each in self.element if tag_of(each) != "Annotations"), None)
        if typed is None:
            raise InputError("untyped values are not supported")
        type_name = tag_of(typed)
        if not type_name.startswith(_TYPES):
            raise InputError(f"{type_name} values are not supported")
        words = typed.get("value", "").split()
        if len(words) > 1 and type_name not in _TEXT_TYPES:  # an array of SSP 2.0
            items = []
            for word in words:
                item = copy.copy(typed)  # which keeps its tag and its line, for a message
                item.set("value", word)
                items.append(item)
        else:
            items = children(typed, "Value") or [typed]
        return type_name, [_scalar(item, "value", type_name) for item in items]

    def agrees_with(self, other: "ParameterValue") -> bool:
        """Whether both give the same value, in the same unit and through the same mapping."""
        return (
            self.values() == other.values()
            and self.unit == other.unit
            and self.transformation == other.transformation
        )


def parameters_in(root: Any, units: Mapping[str, Unit], prefix: str = "") -> list[ParameterValue]:
    """The values of a parameter set.

    Args:
        root: The ParameterSet element.
        units: The units to fall back on, where the set does not define one itself.
        prefix: What to put before each name.
    """
    units = {**units, **units_in(root)}
    return [
        ParameterValue(
            prefix + required(each, "name"), each, stated_unit(each, units), Transformation()
        )
        for each in children(root, "Parameters/Parameter")
    ]


def _content(element: Any, inline: str, tag: str, bases: Mapping[str, Address]) -> Any:
    """The root of a binding's or a mapping's content, which is inline or in a file.

    Args:
        element: The ParameterBinding or ParameterMapping element.
        inline: The path from it to content that is inline.
        tag: The tag that the root must have.
        bases: Where a source is looked for, by each `sourceBase` that has a meaning here.
    """
    expected = _MEDIA_TYPES[tag]
    if element.get("type", expected) != expected:
        raise InputError(f"parameters of the type {element.get('type')} are not supported")
    if source := element.get("source"):
        base = element.get("sourceBase", "SSD")
        if base not in bases:
            raise InputError(source, f"the sourceBase {base!r} has no meaning here")
        return bases[base].follow(source).xml(tag)
    found = children(element, inline)
    if not found:
        cause = f"{tag_of(element)} has neither a source nor a {tag}"
        raise InputError(f"line {element.sourceline}", cause)
    return found[0]


def settings_in(
    binding: Any, bases: Mapping[str, Address], units: Mapping[str, Unit], unused: list[str]
) -> Iterator[ParameterValue]:
    """A binding's values, each named after its target. With a mapping, only the mapped ones apply.

    Args:
        binding: The ParameterBinding element.
        bases: Where a source is looked for, by each `sourceBase` that has a meaning here.
        units: The units of the description that holds the binding.
        unused: Gains the names of the values that the mapping leaves out.
    """
    root = _content(binding, "ParameterValues/ParameterSet", "ParameterSet", bases)
    given = parameters_in(root, units, binding.get("prefix", ""))
    mappings = children(binding, "ParameterMapping")
    if not mappings:
        yield from given
        return
    mapping = _content(mappings[0], "ParameterMapping", "ParameterMapping", bases)
    entries = children(mapping, "MappingEntry")
    mapped = {required(entry, "source") for entry in entries}
    unused += [each.name for each in given if each.name not in mapped]
    by_name = defaultdict(list)
    for each in given:
        by_name[each.name].append(each)
    for entry in entries:
        for setting in by_name[entry.get("source")]:
            target = required(entry, "target")
            yield ParameterValue(target, setting.element, setting.unit, transformation_in(entry))
