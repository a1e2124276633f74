"""What a model declares as class attributes: parameters, inputs, states, ports and presets."""

from .base import Declaration, Size, evaluate
from .observers import OperatingLimit, Port
from .preset import Preset
from .settings import (
    BooleanInput,
    BooleanParameter,
    Choice,
    Curve,
    Input,
    Parameter,
    Points,
    Setting,
    Vector,
)
from .states import Discrete, DiscreteVector, Memory, State, Total
from .table import Table

__all__ = [
    "BooleanInput",
    "BooleanParameter",
    "Choice",
    "Curve",
    "Declaration",
    "Discrete",
    "DiscreteVector",
    "Input",
    "Memory",
    "OperatingLimit",
    "Parameter",
    "Points",
    "Port",
    "Preset",
    "Setting",
    "Size",
    "State",
    "Table",
    "Total",
    "Vector",
    "evaluate",
]
