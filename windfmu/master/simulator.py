"""The stepping API."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

from windfmu.component.variable import Value
from windfmu.errors import InputError, RunWarning
from windfmu.fmu.recipe import Flavour
from windfmu.system.loading import load_scenario
from windfmu.system.names import elements_of, find_signal, running_values
from windfmu.system.resolve import resolve
from windfmu.system.scenario import Scenario
from windfmu.units import UnitError, seconds

from .pace import Pacer, steps_of
from .runner import Engine, Runner, Snapshot


class Signals:
    """The variables of a running system, by "component.variable". A controller gets this."""

    def __init__(self, runner: Runner) -> None:
        self._open = runner

    @property
    def _runner(self) -> Runner:
        if self._open.closed:
            raise InputError("this simulation is closed")
        return self._open

    @property
    def time(self) -> float:
        """Simulated time, in s."""
        return self._runner.time

    def __getitem__(self, name: str) -> Any:
        if (elements := elements_of(self._runner.system, name)) is not None:
            return [self[element] for element in elements]
        signal = find_signal(self._runner.system, name)
        with self._runner.reporting():
            value = self._runner.read(signal)
        kind = self._runner.system.variable(signal).kind
        return {"integer": int, "boolean": bool}.get(kind, type(value))(value)

    def __setitem__(self, name: str, value: Value) -> None:
        plain = value.tolist() if hasattr(value, "tolist") else value  # numpy's
        checked = running_values(self._runner.system, name, plain)
        with self._runner.reporting():
            self._runner.write(checked)


class Simulator(Signals):
    """Runs a scenario a step at a time, and records nothing. Use it in a `with` block."""

    def __init__(
        self,
        scenario: str | PathLike[str] | Scenario,
        *,
        flavour: Flavour = "native",
        engine: Engine = "compiled",
        work_folder: str | Path | None = None,
    ) -> None:
        system = replace(resolve(load_scenario(scenario), flavour), recorded=[], figures={})
        super().__init__(runner := Runner(system, engine, work_folder))
        runner.board.row_limit = 2**62
        self._pacer: Pacer | None = None
        try:
            self._steps = steps_of(runner)
        except InputError:
            runner.close()
            raise
        for warning in system.warnings:
            warnings.warn(warning, RunWarning, stacklevel=2)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Frees the FMUs and removes their unpacked files."""
        failures = [] if self._open.closed else self._open.terminate()
        self._open.close()
        for failure in failures:
            warnings.warn(failure, RunWarning, stacklevel=2)

    @property
    def finished(self) -> bool:
        """Whether it is at the stop, or an FMU has ended the simulation."""
        return self._runner.finished

    @property
    def overruns(self) -> int:
        """How many steps of the last real-time `steps` ended late."""
        return self._pacer.overruns if self._pacer else 0

    def step(self) -> None:
        """Take one step of the scenario."""
        for note in self._runner.ending_notes()[:1] if self.finished else ():
            raise InputError(note)
        if self.finished:
            raise InputError(f"the scenario stops at {self.time:g} s; give it a later stop")
        with self._runner.reporting():
            self._steps.step()

    def advance(self, to: float | str) -> None:
        """Run to a time, which need not be a whole number of steps."""
        runner = self._runner
        try:
            until = runner.plan.ticks(seconds(to))
        except UnitError as error:
            raise InputError(error) from None
        if not runner.board.now <= until <= runner.stop:
            raise InputError(f"{to} is not between now, {self.time:g} s, and the scenario's stop")
        off_grid = (until - runner.start) % runner.plan.periods[0] != 0
        for name, member in runner.system.members.items() if off_grid else ():
            period = runner.plan.periods[runner.plan.group_of[name]]
            if not member.interface.varies_step and (until - runner.start) % period:
                cause = f"its FMU takes only equal steps, of {period / runner.plan.rate:g} s"
                raise InputError(name, f"{cause}; {to} is not a whole number of them")
        with runner.reporting():
            while runner.board.now < until and not runner.finished:
                self._steps.advance(until, off_grid, 10_000)  # Ctrl-C is seen between calls

    def steps(self, real_time: float | None = None) -> Iterator[float]:
        """Yields the time before each step. `real_time` is simulated seconds per second."""
        self._pacer = None if real_time is None else Pacer(self.time, real_time)
        while not self.finished:
            yield self.time
            self.step()
            if self._pacer:
                self._pacer.wait(self.time)

    def energy(self) -> dict[str, Any]:
        """The energy audit so far, as in a summary."""
        with self._runner.reporting():
            return self._runner.audit()

    def snapshot(self) -> object:
        """The whole state, for `restore`. It holds memory until the simulator is closed."""
        with self._runner.reporting():
            return self._runner.snapshot(), dict(self._steps.memory)

    def restore(self, snapshot: object) -> None:
        match snapshot:
            case (Snapshot() as state, dict() as memory):
                with self._runner.reporting():
                    self._runner.restore(state)
                self._steps.memory = dict(memory)
            case _:
                raise InputError("restore takes what snapshot returned")
