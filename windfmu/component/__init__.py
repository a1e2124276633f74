"""The kit for writing models. It needs only the standard library.

A model is a subclass of `Component`. It declares its variables as class attributes, such as a
`Parameter`, an `Input` or a `State`. Its equations are methods, each with a decorator such as
`@output` or `@rate_of`. They take their functions from `windfmu.component.maths`.
"""

from .declarations import (
    BooleanInput,
    BooleanParameter,
    Choice,
    Curve,
    Discrete,
    DiscreteVector,
    Input,
    OperatingLimit,
    Parameter,
    Port,
    Preset,
    State,
    Table,
    Total,
    Vector,
)
from .equations import (
    boolean_output,
    constant,
    delivery,
    derived,
    feeds,
    loss,
    output,
    rate_of,
    requires,
    store,
    supply,
    update_of,
)
from .maths import Array, Real, root
from .model import Component, Part
from .sizing import Pricing

__all__ = [
    "Array",
    "BooleanInput",
    "BooleanParameter",
    "Choice",
    "Component",
    "Curve",
    "Discrete",
    "DiscreteVector",
    "Input",
    "OperatingLimit",
    "Parameter",
    "Part",
    "Port",
    "Preset",
    "Pricing",
    "Real",
    "State",
    "Table",
    "Total",
    "Vector",
    "boolean_output",
    "constant",
    "delivery",
    "derived",
    "feeds",
    "loss",
    "output",
    "rate_of",
    "requires",
    "root",
    "store",
    "supply",
    "update_of",
]
