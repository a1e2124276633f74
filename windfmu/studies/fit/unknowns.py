"""The parameters that a fit looks for, with their first guesses and their bounds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from windfmu.component.declarations.table import VALUES
from windfmu.component.variable import Bounds, Value
from windfmu.errors import InputError, at, suggest
from windfmu.system.system import Signal
from windfmu.system.values import checked, find_variable

from .records import FitRecord
from .schema import FitSettings
from .subject import FitSubject

MOST_UNKNOWNS = 200
_LARGEST_EXPONENT = 700  # math.exp overflows at 710


@dataclass(frozen=True)
class FittedParameter:
    """A parameter that is fitted.

    The search sees it as a position, which is 1 at the first guess and 1 more for a large change.
    So all parameters look alike to it, whatever their sizes.

    Attributes:
        name: Its name in the results.
        signal: The variable.
        unit: The variable's, in which the next three are.
        guess: The value to start from.
        lowest: Its lower bound.
        highest: Its upper bound.
        scale: A large change, of the value or of its logarithm.
        record: The index of the test that it belongs to, or None if all tests share it.
    """

    name: str
    signal: Signal
    unit: str
    guess: float
    lowest: float
    highest: float
    scale: float
    record: int | None = None

    @property
    def logarithmic(self) -> bool:
        """Whether the position follows its logarithm, as it does if it must be above 0."""
        return self.lowest > 0

    def position(self, value: float) -> float:
        """The position of a value."""
        if not self.logarithmic:
            return 1 + (value - self.guess) / self.scale
        return 1 + (math.log(value) - math.log(self.guess)) / self.scale

    def value(self, position: float) -> float:
        """The value at a position, within the bounds."""
        if self.logarithmic:
            value = self.guess * math.exp(min((position - 1) * self.scale, _LARGEST_EXPONENT))
        else:
            value = self.guess + (position - 1) * self.scale
        return float(min(max(value, self.lowest), self.highest))

    def size(self, position: float) -> float:
        """The change of position that is as large as the value, or not small if that is near 0."""
        if self.logarithmic:
            return 1 / self.scale
        return max(abs(self.value(position)), 0.1 * (abs(self.guess) or self.scale)) / self.scale


def _scalars(subject: FitSubject, name: str) -> list[Signal]:
    """The variables that a name stands for: a table's y, or a list's values up to its padding."""
    component, variable = subject.split(name)
    member = subject.system.members[component]
    known = member.interface.variables
    stem = variable.removesuffix(".y")
    if f"{stem}.points" in known:
        count = int(member.start_value(f"{stem}.points") or 0)
        if not count:
            raise InputError("this table is empty; give it first guesses in set")
        names = [f"{stem}.y[{i + 1}]" for i in range(count)]
    elif variable in member.interface.tables:
        names = member.interface.arrays[f"{variable}.{VALUES}"]
    elif variable.rpartition(".")[0] in member.interface.tables:
        names = member.interface.arrays.get(variable, [])
    else:
        names = [key for key in known if key.startswith(f"{variable}[")]
        used = [count for count, key in enumerate(names, 1) if member.start_value(key)]
        if used and member.interface.ours:  # our lists are padded with zeros
            names = names[: used[-1]]
    names = names or [variable]
    for each in names:
        if each not in known or not known[each].settable:
            find_variable(member.interface, each, "parameter", "parameter", "input")  # says why
        kind = known[each].kind
        if kind != "real":
            raise InputError(f"it is of type {kind}, and only real numbers can be fitted; set it")
        subject.check_free(Signal(component, each))
    return [Signal(component, each) for each in names]


def _usual(study: FitSettings, subject: FitSubject) -> list[str]:
    """What to fit if the study does not say: the parameters that the model marks."""
    members = subject.system.members
    names = [
        subject.name(Signal(component, name))
        for component, member in members.items()
        for name in member.interface.usually_fitted
    ]
    if names and subject.alone:
        return names
    if any(test.fit for test in study.tests):
        return []
    known = [
        subject.name(Signal(component, name))
        for component, member in members.items()
        for name in member.interface.named("parameter")
    ]
    cause = f"{subject.title} marks no parameters as usually fitted, so list some"
    raise InputError(study.place("fit"), f"{cause}; {suggest('', names or known)}")


def _limits(subject: FitSubject, signal: Signal, given: Value) -> tuple[float, float]:
    """A pair of bounds from the study, narrowed to the variable's own."""
    if not isinstance(given, list) or len(given) != 2 or any(isinstance(x, list) for x in given):
        raise InputError("write the lowest and the highest value, as in [10, 40]")
    variable = subject.system.variable(signal)
    unbounded = replace(variable, bounds=Bounds())
    ends = [
        end if end in (-math.inf, math.inf) else float(checked(unbounded, end)) for end in given
    ]
    lowest = max(ends[0], variable.bounds.lowest)
    highest = min(ends[1], variable.bounds.highest)
    if lowest >= highest:
        raise InputError(f"they leave no room; give the lowest first, and {variable.bounds}")
    return lowest, highest


def _bounded(
    study: FitSettings, subject: FitSubject, unknowns: list[FittedParameter]
) -> list[FittedParameter]:
    """The parameters with the study's bounds. A default guess outside them moves inside."""
    given = subject.values(study.set, study, "set")
    for name, ends in study.bounds.items():
        with at(study.place(f"bounds.{name}")):
            signals = _scalars(subject, name)
            if not any(each.signal in signals for each in unknowns):
                raise InputError("it is not fitted; add it to fit, or take its bounds out")
            for i, each in enumerate(unknowns):
                if each.signal in signals:
                    lowest, highest = _limits(subject, each.signal, ends)
                    guess = min(max(each.guess, lowest), highest)
                    if guess != each.guess and each.signal in given:
                        raise InputError(f"its first guess, {each.guess:g}, lies outside them")
                    if guess != each.guess and math.isfinite(lowest + highest):
                        guess = (lowest + highest) / 2
                    unknowns[i] = replace(each, guess=guess, lowest=lowest, highest=highest)
    return unknowns


def _unknown(
    subject: FitSubject, signal: Signal, given: object, record: int | None
) -> FittedParameter:
    variable = subject.system.variable(signal)
    start = subject.system.members[signal.component].start_value(signal.variable)
    guess = given if isinstance(given, float) else float(start or 0)
    bounds = variable.bounds
    name = subject.name(signal)
    if record is not None:
        name += f" of test {record + 1}"
    guess = min(max(guess, bounds.lowest), bounds.highest)
    return FittedParameter(
        name, signal, variable.unit, guess, bounds.lowest, bounds.highest, 1.0, record
    )


def _of_single_tests(
    study: FitSettings, subject: FitSubject, records: Sequence[FitRecord]
) -> dict[tuple[Signal, int], FittedParameter]:
    """The parameters in each test's own `fit`, by their variable and the test's index."""
    found = {}
    for index, record in enumerate(records):
        for name in record.test.fit:
            with at(study.place(f"tests[{index + 1}].fit"), name):
                for signal in _scalars(subject, name):
                    if signal in record.inputs:
                        raise InputError("a column drives it; keep one")
                    guess = record.values.get(signal)
                    found[signal, index] = _unknown(subject, signal, guess, index)
    return found


def _with_scale(unknown: FittedParameter) -> FittedParameter:
    """The parameter with a first scale: its own size, or the room between its bounds."""
    if unknown.logarithmic:
        return unknown
    return replace(unknown, scale=min(abs(unknown.guess) or 1.0, unknown.highest - unknown.lowest))


def unknowns_of(
    study: FitSettings, subject: FitSubject, records: Sequence[FitRecord]
) -> list[FittedParameter]:
    """All that a study fits, checked: first what its tests share, and then each test's own."""
    own = _of_single_tests(study, subject, records)

    def acts_in_a_fitted_test(signal: Signal) -> bool:
        return any(
            signal not in record.values | record.inputs and (signal, index) not in own
            for index, record in enumerate(records)
            if not record.test.held_out
        )

    shared: dict[Signal, FittedParameter] = {}
    names = _usual(study, subject) if study.fit is None else study.fit
    for name in names:
        with at(study.place("fit"), name):
            for signal in _scalars(subject, name):
                if acts_in_a_fitted_test(signal):
                    shared[signal] = _unknown(subject, signal, None, None)
                elif study.fit is not None:
                    raise InputError(
                        "every fitted test gives it a value; "
                        "give its first guess in the study's own set, or list it in a test's fit"
                    )
    unknowns = _bounded(study, subject, [*shared.values(), *own.values()])
    if not 0 < len(unknowns) <= MOST_UNKNOWNS:
        cause = f"list 1 to {MOST_UNKNOWNS} parameters, not {len(unknowns)}"
        raise InputError(study.place("fit"), cause)
    return [_with_scale(each) for each in unknowns]
