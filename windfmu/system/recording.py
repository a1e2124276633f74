"""What a run keeps: the variables that it records, and the figures of its summary."""

from windfmu.errors import InputError, at
from windfmu.units import Unit, UnitError, unit

from .assembly.assembly import Assembly
from .definition.sections import Figure
from .interface import Interface
from .names import find_signals, inner_variables, matching
from .system import Signal, Statistic, System
from .values import unit_of

_MOST_UNASKED = 100  # columns of an FMU that has no output
_PURE_NUMBER = Unit("1", (0,) * 8)  # no power of any of FMI's eight base units


def add_recording(system: System, assembly: Assembly) -> None:
    """Gives the system its recorded variables and its figures.

    Args:
        system: One that has all its members.
        assembly: What it is built from.
    """
    patterns = assembly.simulation.record
    if patterns is None:
        system.recorded = _usual_record(system)
    else:
        with at("simulation.record"):
            system.recorded = matching(system, patterns)
    for name, figure in assembly.figures.items():
        with at(figure.origin.place):
            system.figures[name] = _statistic(system, figure.item)


def _usual_record(system: System) -> list[Signal]:
    """Every output, but for those of junctions and those that are recorded only by name."""
    recorded = []
    for name, member in system.members.items():
        if member.is_junction:
            continue
        interface = member.interface
        variables = interface.usual_outputs
        if not variables and not interface.ours:
            variables, what = _in_place_of_outputs(interface)
            system.notes.append(
                f"{name} has no output, so {what} recorded; "
                "name what you need in simulation.record."
            )
        if interface.unusable:
            binary = ", ".join(interface.unusable[:10])
            system.notes.append(f"{name}: binary variables are not set or recorded: {binary}.")
        recorded += [Signal(name, variable) for variable in variables]
    return recorded


def _in_place_of_outputs(interface: Interface) -> tuple[list[str], str]:
    """What to record of an FMU that has no output, and the words for that in a note."""
    if interface.states:
        variables, kind = list(dict.fromkeys(interface.states)), "states"
    else:
        variables, kind = inner_variables(interface), "local variables"
    if not variables:
        return [], "nothing of it is"
    if len(variables) > _MOST_UNASKED:
        return variables[:_MOST_UNASKED], f"{_MOST_UNASKED} of its {kind} are"
    return variables, f"its {kind} are"


def _common_unit(system: System, signals: list[Signal]) -> Unit:
    variables = [system.variable(signal) for signal in signals]
    has_text = any(variable.kind == "string" for variable in variables)
    if has_text or len({variable.unit for variable in variables}) > 1:
        raise InputError("only numbers of one unit can be added up")
    return unit_of(variables[0]) or _PURE_NUMBER


def _quotient(over: Unit, under: Unit) -> Unit:
    exponents = tuple(a - b for a, b in zip(over.exponents, under.exponents, strict=True))
    name = "1" if over == under else f"{over.name}/({under.name})"
    return Unit(name, exponents, over.factor / under.factor)


def _statistic(system: System, figure: Figure) -> Statistic:
    of = find_signals(system, figure.of)
    per = find_signals(system, figure.per)
    try:
        own_unit = _common_unit(system, of)
        if per:
            own_unit = _quotient(own_unit, _common_unit(system, per))
        if not figure.unit or figure.unit == own_unit.name:
            return Statistic(of, per, figure.take, own_unit.name)
        gain, offset = own_unit.to(unit(figure.unit))
    except UnitError as error:
        raise InputError("unit", error) from None
    return Statistic(of, per, figure.take, figure.unit, gain, offset)
