"""One member's equations at an instant: its states, their rates, and the derivatives of both."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from ctypes import c_double
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from windfmu.component.layout import Layout
from windfmu.master.adapters.exchange import ModelExchange
from windfmu.master.adapters.slave import Adapter
from windfmu.system.definition.starts import declared_states
from windfmu.system.system import Signal

from .opening import GIVEN, GIVEN_TIME, HIGHEST, LOWEST, NEXT, PERIOD, RATE

Floats: TypeAlias = NDArray[np.float64]
StateKind: TypeAlias = Literal[
    "continuous",
    "total",
    "follower",  # a discrete state that follows a signal, as a sampled filter or integral does
    "logic",  # any other discrete state: a latch, a count, a timer or a peak detector
]
# The steps of central differences, as shares of a value's size: the cube roots of the precisions.
_STEP, _FLOAT32_STEP = 6e-6, 5e-3


@dataclass(frozen=True)
class StateVariable:
    """One number that a member carries through time.

    Attributes:
        signal: Its name.
        kind: How it moves.
        nominal: The size below which a change of it counts absolutely.
        period: The time between its samples in s, or None if it is not sampled.
        reads_itself: Whether its rate may depend on it.
        has_fixed_rate: Whether its rate is known to depend on no state and no input.
        shown_by: The outputs that it acts on, if it is known to act on no continuous state.
            Otherwise it is None.
        readers: The other states of its member whose rates, updates or bounds may depend on it, or
            None if that is not known.
        outputs: The outputs of its member that are known to follow from it at once.
    """

    signal: Signal
    kind: StateKind
    nominal: float = 1.0
    period: float | None = None
    reads_itself: bool = False
    has_fixed_rate: bool = False
    shown_by: frozenset[str] | None = None
    readers: frozenset[Signal] | None = None
    outputs: frozenset[str] = frozenset()


class Dynamics:
    """The equations of a member that has no state, such as a junction or a data file.

    Attributes:
        slave: Its FMU.
        states: Its states. The arrays of its methods have them in this order.
        is_exact: Whether all derivatives so far came from the FMU, and none from differences.
    """

    def __init__(self, slave: Adapter) -> None:
        self.slave = slave
        self.states: list[StateVariable] = []
        self.is_exact = True

    def read(self, names: Sequence[str]) -> Floats:
        """The values of some variables of one type."""
        if not names:
            return np.zeros(0)
        variables = self.slave.interface.variables
        return np.array(self.slave.get([variables[name] for name in names]))

    def read_any(self, names: Sequence[str]) -> Floats:
        """The values of some numbers of any types."""
        values, variables = np.zeros(len(names)), self.slave.interface.variables
        types = [variables[name].type for name in names]
        for type_name in set(types):
            places = [i for i, each in enumerate(types) if each == type_name]
            values[places] = self.read([names[i] for i in places])
        return values

    def state_values(self) -> Floats:
        """The present values of the states."""
        return np.zeros(0)

    def set_states(self, values: Floats) -> None:
        """Puts the states somewhere."""

    def set_time(self, time: float) -> None:
        """Lets the equations see another time, with the states as they are."""

    def rates(self) -> Floats:
        """The rates of the states. That of logic is 0."""
        return np.zeros(0)

    def next_values(self) -> Floats:
        """The states after one round of the model's updates, as far as those can be seen."""
        return self.state_values()

    def bounds(self) -> tuple[Floats, Floats]:
        """The lowest and the highest value of each state."""
        return np.full(len(self.states), -np.inf), np.full(len(self.states), np.inf)

    def slopes(self, outputs: Sequence[str], inputs: Sequence[str]) -> Floats:
        """The derivatives of the rates and then `outputs`, by the states and then `inputs`."""
        return self._exact_slopes(outputs, inputs)

    def _exact_slopes(self, unknowns: Sequence[str], knowns: Sequence[str]) -> Floats:
        if not unknowns or not knowns:
            return np.zeros((len(unknowns), len(knowns)))
        self.read(unknowns)  # which brings the FMU up to date
        variables = self.slave.interface.variables
        columns = self.slave.slopes(
            [variables[n] for n in unknowns], [variables[n] for n in knowns]
        )
        return np.array(columns).T


class OpenedDynamics(Dynamics):
    """The equations of one of our models, whose FMU is built with its states opened.

    Args:
        slave: That FMU, which has been initialised.
        layout: The model's usual layout.
    """

    def __init__(self, slave: Adapter, layout: Layout) -> None:
        super().__init__(slave)
        self._names = [
            each.name for scalars in declared_states(layout).values() for each in scalars
        ]
        self._given = [GIVEN.format(name) for name in self._names]
        self._having = {form: self._with(form) for form in (RATE, NEXT, LOWEST, HIGHEST)}
        self.states = self._described(layout)

    def _with(self, form: str) -> tuple[list[int], list[str]]:
        """The places of the states that have one kind of added variable, and its names."""
        variables = self.slave.interface.variables
        places = [i for i, name in enumerate(self._names) if form.format(name) in variables]
        return places, [form.format(self._names[i]) for i in places]

    def _described(self, layout: Layout) -> list[StateVariable]:
        interface = self.slave.interface
        nominals = {state.variable.name: float(state.nominal) for state in layout.states}
        totals = {total.variable.name for total in layout.totals}
        shown_by = self._outputs_alone(layout)
        readers, outputs = self._readers(layout)

        states = []
        for name in self._names:
            rate_reads = interface.dependencies.get(RATE.format(name))
            kind: StateKind = "logic" if rate_reads is None else "follower"
            if name in nominals:
                kind = "continuous"
            elif name in totals:
                kind = "total"
            period = None
            if PERIOD.format(name) in interface.variables and name not in nominals:
                period = float(self.read([PERIOD.format(name)])[0])
            state = StateVariable(
                Signal(self.slave.name, name),
                kind,
                nominals.get(name, 1.0),
                period,
                reads_itself=GIVEN.format(name) in (rate_reads or ()),
                has_fixed_rate=set(rate_reads or ()) <= {GIVEN_TIME},
                shown_by=shown_by.get(name),
                readers=frozenset(readers[GIVEN.format(name)]),
                outputs=frozenset(outputs[GIVEN.format(name)]),
            )
            states.append(state)
        return states

    def _readers(self, layout: Layout) -> tuple[dict[str, set[Signal]], dict[str, set[str]]]:
        """The other states, and the outputs, that read each input of the opened FMU directly."""
        dependencies = self.slave.interface.dependencies
        states: dict[str, set[Signal]] = defaultdict(set)
        for name, own in zip(self._names, self._given, strict=True):
            for form in (RATE, NEXT, LOWEST, HIGHEST):
                for given in dependencies.get(form.format(name), ()):
                    if given != own:
                        states[given].add(Signal(self.slave.name, name))
        outputs: dict[str, set[str]] = defaultdict(set)
        for output in layout.variables.keys() & dependencies.keys():
            for given in dependencies[output]:
                outputs[given].add(output)
        return states, outputs

    def _outputs_alone(self, layout: Layout) -> dict[str, frozenset[str]]:
        """For each state that acts on no continuous one, the outputs that it does act on."""
        dependencies = self.slave.interface.dependencies
        name_of = dict(zip(self._given, self._names, strict=True))
        continuous = {state.variable.name for state in layout.states}

        def acting_on(variables: Iterable[str]) -> set[str]:
            """The states that some variables read, and those that their updates read in turn."""
            found: set[str] = set()
            pending = list(variables)
            while pending:
                read = {name_of[x] for x in dependencies.get(pending.pop(), ()) if x in name_of}
                pending += [NEXT.format(name) for name in read - found - continuous]
                found |= read
            return found

        forms = (RATE, NEXT, LOWEST, HIGHEST)
        acting = acting_on(form.format(name) for name in continuous for form in forms)
        outputs: dict[str, set[str]] = {name: set() for name in self._names if name not in acting}
        for output in layout.variables.keys() & dependencies.keys():
            for name in acting_on([output]) - acting:
                outputs[name].add(output)
        return {name: frozenset(shown) for name, shown in outputs.items()}

    def _filled(self, form: str, values: Floats) -> Floats:
        places, names = self._having[form]
        values[places] = self.read(names)
        return values

    def state_values(self) -> Floats:
        return self.read(self._given)

    def set_states(self, values: Floats) -> None:
        variables = self.slave.interface.variables
        self.slave.set([variables[name] for name in self._given], values.tolist())

    def set_time(self, time: float) -> None:
        self.slave.set_named({GIVEN_TIME: time})

    def rates(self) -> Floats:
        return self._filled(RATE, np.zeros(len(self.states)))

    def next_values(self) -> Floats:
        return self._filled(NEXT, self.state_values())

    def bounds(self) -> tuple[Floats, Floats]:
        lowest, highest = super().bounds()
        return self._filled(LOWEST, lowest), self._filled(HIGHEST, highest)

    def slopes(self, outputs: Sequence[str], inputs: Sequence[str]) -> Floats:
        count, (places, rates) = len(self.states), self._having[RATE]
        slopes = np.zeros((count + len(outputs), count + len(inputs)))
        rows = [*places, *range(count, len(slopes))]
        slopes[rows] = self._exact_slopes([*rates, *outputs], [*self._given, *inputs])
        return slopes


class ExchangeDynamics(Dynamics):
    """The equations of a ready-made FMU, as model exchange shows them."""

    slave: ModelExchange

    def __init__(self, slave: ModelExchange) -> None:
        super().__init__(slave)
        for name, nominal in zip(slave.interface.states, slave.nominals(), strict=True):
            size = abs(nominal) if 0 < abs(nominal) < np.inf else 1.0
            self.states.append(StateVariable(Signal(slave.name, name), "continuous", size))

    def state_values(self) -> Floats:
        return np.array(self.slave.states())

    def set_states(self, values: Floats) -> None:
        self.slave.set_states(values.tolist())

    def set_time(self, time: float) -> None:
        self.slave.call("SetTime", c_double(time))

    def rates(self) -> Floats:
        return np.array(self.slave.rates())

    def bounds(self) -> tuple[Floats, Floats]:
        variables = self.slave.interface.variables
        stated = [variables[state.signal.variable].bounds for state in self.states]
        return np.array([x.lowest for x in stated]), np.array([x.highest for x in stated])

    def slopes(self, outputs: Sequence[str], inputs: Sequence[str]) -> Floats:
        interface = self.slave.interface
        unknowns, knowns = [*interface.rates, *outputs], [*interface.states, *inputs]
        # FMI promises directional derivatives of outputs alone, and takes an array only as a whole.
        are_outputs = all(interface.variables[name].causality == "output" for name in outputs)
        involved = [interface.variables[name] for name in (*unknowns, *knowns)]
        are_plain = all(each.size == 1 and each.type != "Float32" for each in involved)
        if not (interface.has_slopes and are_outputs and are_plain):
            self.is_exact = False
            is_coarse = any(each.type == "Float32" for each in involved)
            return self._differences(outputs, inputs, _FLOAT32_STEP if is_coarse else _STEP)
        slopes = self._exact_slopes(unknowns, knowns)
        for row, name in enumerate(outputs, len(self.states)):
            if name in interface.states:  # some FMUs give no derivative of a state by itself
                slopes[row] = np.array(knowns) == name
        return slopes

    def _differences(self, outputs: Sequence[str], inputs: Sequence[str], share: float) -> Floats:
        """The slopes by central differences, which are one-sided at a bound."""
        count, variables = len(self.states), self.slave.interface.variables
        point = np.concatenate([self.state_values(), self.read_any(inputs)])
        sizes = np.abs(point) + np.append([x.nominal for x in self.states], np.ones(len(inputs)))
        names = [*self.slave.interface.states, *inputs]

        def answers(column: int, value: float) -> Floats:
            if column < count:
                states = point[:count].copy()
                states[column] = value
                self.set_states(states)
            else:
                self.slave.set_named({names[column]: value})
                self.slave.settle()
            return np.concatenate([self.rates(), self.read_any(outputs)])

        slopes = np.zeros((count + len(outputs), len(point)))
        for column, (value, size) in enumerate(zip(point.tolist(), sizes.tolist(), strict=True)):
            bounds = variables[names[column]].bounds
            low = max(value - share * size, bounds.lowest)
            high = min(value + share * size, bounds.highest)
            if high > low:
                slopes[:, column] = (answers(column, high) - answers(column, low)) / (high - low)
                answers(column, value)
        return slopes
