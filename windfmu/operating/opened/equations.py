"""A whole system's equations at an instant. The master carries the values through its links."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from windfmu.master.adapters.exchange import ModelExchange
from windfmu.master.failures import NOT_FINITE, Failure
from windfmu.master.runner import Master
from windfmu.system.system import Signal

from .dynamics import Dynamics, ExchangeDynamics, Floats, OpenedDynamics, StateVariable
from .preparation import OpenedSystem

# Times after the start, in s, at which to look whether something changes with time alone. They are
# no round numbers, so that no period hides between them.
_LATER = (0.0137, 1.37, 47.3, 1733.0, 24_919.0, 3_141_593.0)
_SHARES_OF_RUN = np.linspace(0.03, 0.997, 24)


class SystemSlopes(NamedTuple):
    """The derivatives of the rates and then of some outputs, by the states and then some inputs.

    Attributes:
        matrix: Those derivatives, through all links and algebraic loops.
        terms: For each row, about how large the terms are that its own member adds up for it. It is
            0 where the row depends on no state and no input.
    """

    matrix: Floats
    terms: Floats


class SystemEquations:
    """Works out a system's rates, outputs and derivatives, for any states and inputs.

    A call that an FMU refuses raises `Failure`. `close` frees the FMUs.

    Attributes:
        system: The opened system.
        master: What holds its FMUs.
        members: Each member's equations.
        states: The states of all members. Every array of states has them in this order.
        places: Each state's place in that order.
        spans: The places of each member's states.
        start: The states at the start.
        open_inputs: The real inputs that nothing drives.
        own_variables: The names of each member's variables and states, without those that
            opening it has added.
        real_outputs: The real outputs of each member, as its model declares them.
    """

    def __init__(self, opened: OpenedSystem) -> None:
        self.system = opened.system
        self.master = Master(self.system, "python")
        self.members: dict[str, Dynamics] = {}
        self.states: list[StateVariable] = []
        self.spans: dict[str, slice] = {}
        for name, slave in self.master.slaves.items():
            if name in opened.layouts:
                dynamics: Dynamics = OpenedDynamics(slave, opened.layouts[name])
            elif isinstance(slave, ModelExchange):
                dynamics = ExchangeDynamics(slave)
            else:
                dynamics = Dynamics(slave)
            self.members[name] = dynamics
            self.spans[name] = slice(len(self.states), len(self.states) + len(dynamics.states))
            self.states += dynamics.states
        self.places = {state.signal: place for place, state in enumerate(self.states)}
        self.start = _joined(each.state_values() for each in self.members.values())
        self.open_inputs: list[Signal] = []
        self.own_variables: dict[str, list[str]] = {}
        self.real_outputs: dict[str, list[str]] = {}
        for name, member in self.system.members.items():
            layout, known = opened.layouts.get(name), member.interface.variables
            declared = [x for x in known if not layout or x in layout.variables]
            states = [state.signal.variable for state in self.members[name].states]
            self.own_variables[name] = list(dict.fromkeys([*declared, *states]))
            own = [x for x in declared if known[x].kind == "real"]
            inputs = [Signal(name, x) for x in own if known[x].causality == "input"]
            self.open_inputs += [signal for signal in inputs if signal not in self.system.links]
            self.real_outputs[name] = [x for x in own if known[x].causality == "output"]
        self._connecting = self.master.plan.connecting()
        self._first_guesses = self.master.state.values.copy()

    def close(self) -> None:
        """Frees the FMUs."""
        self.master.close()

    def move(self, states: Floats, inputs: Mapping[Signal, float]) -> None:
        """Sets the states and some unconnected inputs, and makes all connections agree."""
        master = self.master
        try:
            for name, dynamics in self.members.items():
                if dynamics.states:
                    dynamics.set_states(states[self.spans[name]])
            master.write(inputs)
            master.settle()
            master.loop.run(self._connecting)
        except Failure:
            self.forget()
            raise

    def forget(self) -> None:
        """Lets the algebraic loops begin from their solutions at the start again."""
        self.master.state.values[:] = self._first_guesses

    def rates(self) -> Floats:
        """The rate of each state."""
        rates = _joined(each.rates() for each in self.members.values())
        if not np.isfinite(rates).all():
            signal = self.states[int(np.argmin(np.isfinite(rates)))].signal
            raise Failure(
                signal.component, NOT_FINITE, said=[f"the rate of {signal} is not finite"]
            )
        return rates

    def next_values(self) -> Floats:
        """The states after one round of the models' updates."""
        return _joined(each.next_values() for each in self.members.values())

    def bounds(self) -> tuple[Floats, Floats]:
        """The lowest and the highest value of each state."""
        pairs = [each.bounds() for each in self.members.values()]
        return _joined(low for low, _ in pairs), _joined(high for _, high in pairs)

    def read(self, signals: Sequence[Signal]) -> Floats:
        """The values of some numbers."""
        values: dict[Signal, float] = {}
        for component, names in _by_member(signals).items():
            found = self.members[component].read_any(names)
            values |= {Signal(component, name): x for name, x in zip(names, found, strict=True)}
        return np.array([values[signal] for signal in signals], dtype=np.float64)

    def is_real(self, signal: Signal) -> bool:
        """Whether a variable is a real number, and so has derivatives."""
        return self.system.variable(signal).kind == "real"

    def slopes(self, outputs: Sequence[Signal], inputs: Sequence[Signal]) -> SystemSlopes:
        """The derivatives of the rates and some outputs, by the states and some inputs.

        Each member gives those of its own rates and outputs, by its own states and inputs. The
        links then tie the inputs to the outputs, in one sparse set of linear equations.

        Args:
            outputs: Any real variables.
            inputs: Real inputs. The change of a connected one is added to what its link gives.
        """
        links = [
            link
            for link in self.system.links.values()
            if self.is_real(link.source) and self.is_real(link.target)
        ]
        given = [each for each in outputs if self.system.variable(each).causality == "input"]
        worked_out = [each for each in outputs if self.system.variable(each).causality != "input"]
        unknowns = _by_member([*(link.source for link in links), *worked_out])
        knowns = _by_member([*(link.target for link in links), *inputs, *given])

        blocks, sizes = [], []
        row_of: dict[Signal, int] = {}
        column_of: dict[Signal, int] = {}
        rate_rows: list[int] = []
        state_columns: list[int] = []
        rows = columns = 0
        for name, dynamics in self.members.items():
            count = len(dynamics.states)
            rate_rows += range(rows, rows + count)
            state_columns += range(columns, columns + count)
            row_of |= {Signal(name, x): i for i, x in enumerate(unknowns[name], rows + count)}
            column_of |= {Signal(name, x): i for i, x in enumerate(knowns[name], columns + count)}
            block = dynamics.slopes(unknowns[name], knowns[name])
            if not np.isfinite(block).all():
                raise Failure(
                    name, NOT_FINITE, said=["a derivative of its equations is not finite"]
                )
            blocks.append(sparse.coo_array(block))
            nominals = [state.nominal for state in dynamics.states]
            sizes += [
                np.abs(dynamics.state_values()) + nominals,
                np.abs(dynamics.read_any(knowns[name])) + 1,
            ]
            rows, columns = rows + block.shape[0], columns + block.shape[1]
        wanted = len(self.states) + len(outputs), len(self.states) + len(inputs)
        if not columns:
            return SystemSlopes(np.zeros(wanted), np.zeros(wanted[0]))

        # The knowns follow below the unknowns, as rows of their own, since an output may be one.
        local = sparse.csr_array(
            sparse.vstack([sparse.block_diag(blocks), sparse.eye_array(columns)])
        )
        row_of |= {signal: rows + column_of[signal] for signal in given}
        ends = [column_of[link.target] for link in links], [row_of[link.source] for link in links]
        wiring = sparse.csr_array(([link.gain for link in links], ends), (columns, rows + columns))
        seeds = np.zeros((columns, wanted[1]))
        seeds[[*state_columns, *(column_of[each] for each in inputs)], range(wanted[1])] = 1.0
        try:
            changes = splu(sparse.csc_array(sparse.eye_array(columns) - wiring @ local)).solve(
                seeds
            )
        except RuntimeError:
            cause = "an algebraic loop has a gain of exactly 1, so its signals have no one value"
            raise Failure(links[0].target.component, NOT_FINITE, said=[cause]) from None
        # What no link drives is its seed. The solver's rounding there would look like a coupling.
        unwired = np.setdiff1d(np.arange(columns), ends[0])
        changes[unwired] = seeds[unwired]
        chosen = local[[*rate_rows, *(row_of[each] for each in outputs)]]
        return SystemSlopes(np.asarray(chosen @ changes), np.asarray(abs(chosen) @ _joined(sizes)))

    def changing_with_time(self) -> list[Signal]:
        """The connected outputs, and the states, whose values or rates change with time alone."""
        schedule = self.system.schedule
        start, span = float(schedule.start), float(schedule.stop - schedule.start)
        times = [start + later for later in (*_LATER, *(span * _SHARES_OF_RUN).tolist())]
        sources = [link.source for link in self.system.links.values()]
        outputs = _by_member(
            [each for each in sources if self.system.variable(each).kind != "string"]
        )
        changing = []
        for name, dynamics in self.members.items():
            signals = [
                *(state.signal for state in dynamics.states),
                *(Signal(name, x) for x in outputs[name]),
            ]
            first = _joined([dynamics.rates(), dynamics.read_any(outputs[name])])
            differs = np.zeros(len(first), dtype=bool)
            for time in times:
                with suppress(Failure):  # an FMU may refuse a time past its next event
                    dynamics.set_time(time)
                    then = _joined([dynamics.rates(), dynamics.read_any(outputs[name])])
                    differs |= ~np.isclose(then, first, rtol=1e-12, atol=0)
            dynamics.set_time(start)
            for i, state in enumerate(dynamics.states):
                differs[i] &= state.kind == "continuous"
            changing += [
                signal for signal, it_does in zip(signals, differs, strict=True) if it_does
            ]
        return list(dict.fromkeys(changing))


def _joined(arrays: Iterable[Floats]) -> Floats:
    return np.concatenate([np.zeros(0), *arrays])


def _by_member(signals: Iterable[Signal]) -> defaultdict[str, list[str]]:
    """The names of some variables, each once, by their members."""
    names: defaultdict[str, list[str]] = defaultdict(list)
    for component, variable in dict.fromkeys(signals):
        names[component].append(variable)
    return names
