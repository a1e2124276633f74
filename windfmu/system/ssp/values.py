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


def number_in(element: Any, key: str, default: float | None = None) -> float:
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
    if (text := required(element, key).strip().lower()) not in _TRUTHS:
        cause = f"the {key} of {tag_of(element)} must be true or false, not {text!r}"
        raise InputError(f"line {element.sourceline}", cause)
    return _TRUTHS[text]


def units_in(root: Any) -> dict[str, Unit]:
    return {
        required(each, "name"): Unit(
            each.get("name"),
            tuple(int(number_in(base, name, 0)) for name in BASE_UNITS),
            number_in(base, "factor", 1.0),
            number_in(base, "offset", 0.0),
        )
        for each in children(root, "Units/Unit")
        for base in children(each, "BaseUnit")
    }


def stated_unit(parent: Any, units: Mapping[str, Unit]) -> FmuVariable | None:
    """The unit of a connector or a parameter, as a variable that has it."""
    name = next((each.get("unit") for each in parent if each.get("unit")), None)
    if name and name not in units:
        name = name.removeprefix("[").removesuffix("]").strip("- ")  # as CAD programs write it
    return (
        FmuVariable("", 0, "Real", "", "", unit=name, definition=units.get(name)) if name else None
    )


@dataclass(frozen=True)
class Transformation:
    """What a connection or a mapping does to a value: units first, then the rest."""

    convert_units: bool = True
    factor: float = 1.0
    offset: float = 0.0
    table: Mapping[Scalar, Scalar] = field(default_factory=dict)  # without what stays the same
    name: str = ""


def _scalar(element: Any, key: str, type_name: str) -> Scalar:
    if type_name == "Boolean":
        return _truth_in(element, key)
    if type_name in ("String", "Enumeration"):
        return required(element, key)
    if (text := required(element, key).strip().upper().lstrip("+")) in ("INF", "-INF"):
        return text
    number = number_in(element, key)
    return int(number) if "Int" in type_name and not number % 1 else number


def transformation_in(parent: Any) -> Transformation:
    key = "suppressUnitConversion"
    convert = parent.get(key) is None or not _truth_in(parent, key)
    for element in parent:
        if (name := tag_of(element)) == "LinearTransformation":
            line = number_in(element, "factor", 1.0), number_in(element, "offset", 0.0)
            return Transformation(convert, *line, name=name)
        if name.endswith("Transformation"):
            kind = name.removesuffix("MappingTransformation")
            if kind not in ("Boolean", "Integer", "Enumeration"):
                raise InputError(f"line {element.sourceline}", f"{name} is not supported")
            pairs = [
                (_scalar(each, "source", kind), _scalar(each, "target", kind))
                for each in children(element, "MapEntry")
            ]
            return Transformation(convert, table={a: b for a, b in pairs if a != b}, name=name)
    return Transformation(convert)


@dataclass(frozen=True)
class ParameterValue:
    """One value of a parameter set, on its way to the variable `name`."""

    name: str
    element: Any
    unit: FmuVariable | None
    transformation: Transformation

    def values(self) -> tuple[str, list[Scalar]]:
        """Its type, and its value or an array's. Read on demand: a set may hold much unused."""
        typed = next((each for each in self.element if tag_of(each) != "Annotations"), None)
        type_name = "untyped" if typed is None else tag_of(typed)
        known = ("Real", "Float", "Int", "UInt", "Boolean", "String", "Enumeration")
        if not type_name.startswith(known):
            raise InputError(f"{type_name} values are not supported")
        assert typed is not None
        items, words = children(typed, "Value") or [typed], typed.get("value", "").split()
        if words[1:] and type_name not in ("String", "Enumeration"):  # an array of SSP 2.0
            items = [copy.copy(typed) for _ in words]
            for item, word in zip(items, words, strict=True):
                item.set("value", word)
        return type_name, [_scalar(each, "value", type_name) for each in items]


def parameters_in(root: Any, units: Mapping[str, Unit], prefix: str = "") -> list[ParameterValue]:
    """A ParameterSet's values. A unit that it does not define is looked up in `units`."""
    units = {**units, **units_in(root)}
    return [
        ParameterValue(
            prefix + required(each, "name"), each, stated_unit(each, units), Transformation()
        )
        for each in children(root, "Parameters/Parameter")
    ]


def _content(element: Any, inline: str, tag: str, bases: Mapping[str, Address]) -> Any:
    """The root of a binding's or a mapping's content, which is inline or in a file."""
    expected = "application/x-ssp-parameter-" + ("set" if tag == "ParameterSet" else "mapping")
    if element.get("type", expected) != expected:
        raise InputError(f"parameters of the type {element.get('type')} are not supported")
    if source := element.get("source"):
        if (base := element.get("sourceBase", "SSD")) not in bases:
            raise InputError(source, f"the sourceBase {base!r} has no meaning here")
        return bases[base].follow(source).xml(tag)
    if not (found := children(element, inline)):
        cause = f"{tag_of(element)} has neither a source nor a {tag}"
        raise InputError(f"line {element.sourceline}", cause)
    return found[0]


def settings_in(
    binding: Any, bases: Mapping[str, Address], units: Mapping[str, Unit], unused: list[str]
) -> Iterator[ParameterValue]:
    """A ParameterBinding's values by their targets. With a mapping, only the mapped ones apply."""
    root = _content(binding, "ParameterValues/ParameterSet", "ParameterSet", bases)
    given = parameters_in(root, units, binding.get("prefix", ""))
    if not (mappings := children(binding, "ParameterMapping")):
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
