"""A variable as a model description states it, whether that is read or written."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from windfmu.component.variable import UNBOUNDED, Bounds
from windfmu.units import Unit

ValueKind: TypeAlias = Literal["real", "integer", "boolean", "string"]

# The kind of each type that windfmu can use, by its name in any version of FMI.
VALUE_KINDS: dict[str, ValueKind] = {
    "Real": "real",
    "Float32": "real",
    "Float64": "real",
    "Boolean": "boolean",
    "String": "string",
    "Integer": "integer",
    "Enumeration": "integer",
    **{f"{sign}Int{bits}": "integer" for bits in (8, 16, 32, 64) for sign in ("", "U")},
}


@dataclass(frozen=True)
class FmuVariable:
    """A scalar of any FMU, or one element of an array.

    The `Variable` of `windfmu.component` is what one of our models declares. This is what an FMU
    tells its importer, whoever made it.

    Attributes:
        name: Its name in the FMU. An array's element has its indices, as in "y[2]".
        reference: Its value reference.
        type: As FMI spells it, such as "Real" or "UInt8".
        causality: In the terms of FMI 2.0 and 3.0.
        variability: Likewise.
        description: What it is, in words.
        unit: The name of its unit, or "" if it states none.
        definition: What that unit is, if the FMU defines it.
        display: The unit to show it in, with the gain and the offset that lead there.
        start: Its start value, if it states one.
        bounds: The values that it may take.
        choices: An enumeration's numbers, by their names.
        relative: Whether it is a difference, to which a unit's offset does not apply.
        settable: Whether it takes a value before the start.
        element: Its place, from 0, among the values that share its reference.
        size: The number of those values.
        negated: Whether it is an alias of FMI 1.0 with the other sign.
    """

    name: str
    reference: int
    type: str
    causality: str
    variability: str
    description: str = ""
    unit: str = ""
    definition: Unit | None = None
    display: tuple[str, float, float] | None = None
    start: float | str | None = None
    bounds: Bounds = UNBOUNDED
    choices: Mapping[str, int] = field(default_factory=dict)
    relative: bool = False
    settable: bool = False
    element: int = 0
    size: int = 1
    negated: bool = False

    @property
    def kind(self) -> ValueKind:
        """The kind of its values, whatever their width."""
        return VALUE_KINDS[self.type]

    @property
    def place(self) -> tuple[str, int, int]:
        """Where the FMU keeps its value. Aliases have the same place."""
        return self.type, self.reference, self.element


def usual_variability(causality: str, is_real: bool, tunable: bool) -> str:
    """The variability that our FMUs state for a variable.

    Args:
        causality: The variable's causality.
        is_real: Whether it is a real number. No other kind can be continuous.
        tunable: Whether it may change during a run, if it is a parameter.
    """
    if causality == "parameter":
        return "tunable" if tunable else "fixed"
    return "continuous" if is_real else "discrete"
