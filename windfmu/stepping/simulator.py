"""The simulator, which a script steps."""

import time
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from fractions import Fraction
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from windfmu.cache import sha256_of
from windfmu.errors import InputError, RunError, RunWarning
from windfmu.fmu.recipe import Flavour
from windfmu.master.checkpoint import reinstate
from windfmu.master.checks import limit_ranges, passed_limits, run_warnings
from windfmu.master.execution import Outcome
from windfmu.master.failures import Failure
from windfmu.master.pace import Pacer, steps_of
from windfmu.master.runner import Engine, Master
from windfmu.master.signals import Signals
from windfmu.reseeding import SEED_COUNT, seed_values, takes_any_seed, with_seeds_raised
from windfmu.system.assembly.dates import elapsed
from windfmu.system.definition.field_types import plain_value
from windfmu.system.definition.scenario import Scenario
from windfmu.system.loading import load_scenario
from windfmu.system.resolve import resolve
from windfmu.system.system import System
from windfmu.units import UnitError, seconds

from .snapshots import HeldSnapshot, RowHistory, RunIdentity, StoredSnapshot, blocks_of

if TYPE_CHECKING:
    import pandas as pd

    from windfmu.results.result import Result

_NO_ROW_LIMIT = 2**62  # where nobody takes the rows, new ones may overwrite them
_STEPS_PER_CALL = 10_000  # Ctrl-C is seen only between calls of the loop


class Simulator(Signals):
    """Runs a scenario a step at a time. Use it in a `with` block.

    Between steps, variables are read and set by name, as in `simulator["rotor.speed"]`. A method
    that steps raises `RunError` if an FMU fails.

    Args:
        scenario: A built-in name, a `.toml`, `.fmu` or SSP file, or a `Scenario`.
        flavour: Whether models are built as "native" FMUs or as "python" ones.
        engine: "python" steps in the reference loop, which gives the same results.
        work_folder: Where to unpack the FMUs, if not in the temporary folder.
        record: Keep the scenario's rows in memory, for `table` and `result`.

    Raises:
        InputError: If the scenario is faulty, or an FMU refuses to initialise.
    """

    def __init__(
        self,
        scenario: str | PathLike[str] | Scenario,
        *,
        flavour: Flavour = "native",
        engine: Engine = "compiled",
        work_folder: str | Path | None = None,
        record: bool = False,
    ) -> None:
        self._began = time.perf_counter()
        self._scenario = load_scenario(scenario).included()
        self._flavour, self._engine, self._work_folder = flavour, engine, work_folder
        self._records = record
        self._system = self._resolved(self._scenario)  # with the scenario's own seeds
        self._first_seeded: tuple[int, System] | None = None  # the first seed of `reset`, built
        self._hashes: dict[Path, str] = {}
        super().__init__(Master(self._system, engine, work_folder))
        try:
            self._begin(seeds={})
        except InputError:
            self._master.close()
            raise
        for warning in self._system.warnings:
            warnings.warn(warning, RunWarning, stacklevel=2)

    def _resolved(self, scenario: Scenario) -> System:
        system = resolve(scenario, self._flavour)
        return system if self._records else replace(system, recorded=[], figures={})

    def _begin(self, seeds: dict[str, int]) -> None:
        """Sets up what belongs to a new master's run. `seeds` stand in for the scenario's own."""
        master = self._master
        self._seeds = seeds
        self._taken = 0  # how many of the master's rows have been moved out of its ring
        self._history: RowHistory | None = None
        self._final_result: Result | None = None  # which outlasts `close`
        self._pacer: Pacer | None = None
        for member in master.system.members.values():
            if member.fmu not in self._hashes:
                self._hashes[member.fmu] = member.interface.content or sha256_of(member.fmu)
        self._identity = RunIdentity(master.system, self._hashes, self._records)
        master.position.row_limit = len(master.state.ring) - 1 if self._records else _NO_ROW_LIMIT
        self._steps = steps_of(master)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Free the FMUs, and warn of any operating limit that was passed.

        The end of a `with` block does this. Only `table` and `result` work afterwards.
        """
        master, found = self._master, []
        try:
            if not master.closed:
                with suppress(Failure):
                    found += run_warnings(master, passed_limits(master))
                if self._records:
                    with suppress(RunError):
                        self._final_result = self.result()
                found += master.terminate()
                master.keep_snapshots()
        finally:
            master.close()
        for warning in found:
            warnings.warn(warning, RunWarning, stacklevel=2)

    def reset(self, seed: int | None = None) -> None:
        """Start again, with no rows and with nothing set. This is faster than a new simulator.

        Args:
            seed: A whole number from 0 to 2**31 - 1, from which every seed of the system gets a
                value, as in a sweep's run with that seed. With None, the scenario's own are used.

        Raises:
            InputError: If the seed does not suit the system, an FMU's file has changed, or an FMU
                refuses to initialise. The simulator then stays where it was.
        """
        earlier, began = self._running, time.perf_counter()
        self._check_files()
        seeds, system = self._seeded(seed)
        self._master, self._began = Master(system, self._engine, self._work_folder), began
        self._begin(seeds)
        try:
            found = earlier.terminate()
            earlier.keep_snapshots()
        finally:
            earlier.close()
        for warning in found:
            warnings.warn(warning, RunWarning, stacklevel=2)

    def _check_files(self) -> None:
        """Refuses a ready-made FMU whose file is no longer the one that was first loaded."""
        for name, member in self._system.members.items():
            if member.recipe:  # which the cache keeps as it is
                continue
            if not member.fmu.is_file() or sha256_of(member.fmu) != self._hashes[member.fmu]:
                raise InputError(
                    name, "its FMU's file has changed or is gone; make a new simulator"
                )

    def _seeded(self, seed: int | None) -> tuple[dict[str, int], System]:
        """The values that a seed gives to the scenario's seeds, and the system that has them."""
        if seed is None:
            return {}, self._system
        is_whole = isinstance(seed, Integral) and not isinstance(seed, bool)
        if not is_whole or not 0 <= seed < SEED_COUNT:
            cause = f"give a whole number from 0 to {SEED_COUNT - 1}, not {seed!r}"
            raise InputError("seed", cause)
        number = int(seed)
        seeds = seed_values(self._system, number, ())
        if not seeds:
            raise InputError("seed", "no component has a seed to vary; call reset without one")
        if self._first_seeded is None or not takes_any_seed(self._system):
            self._first_seeded = number, self._resolved(self._scenario.with_values(seeds))
        first_number, system = self._first_seeded
        return seeds, with_seeds_raised(system, number - first_number)

    @property
    def finished(self) -> bool:
        """Whether the run is at the scenario's stop, or an FMU has ended the simulation."""
        return self._running.finished

    @property
    def overruns(self) -> int:
        """How many steps ended late in the last call of `steps` with `real_time`."""
        return self._pacer.overruns if self._pacer else 0

    def step(self) -> None:
        """Take one step of the scenario.

        Raises:
            InputError: If the run is finished already.
        """
        master = self._master
        if master.closed or master.finished:
            notes = self._running.ending_notes()
            if notes:
                raise InputError(notes[0])
            raise InputError(f"the scenario stops at {self.time:g} s; give it a later stop")
        try:
            self._steps.step()
        except Failure as failure:
            raise master.error(failure) from None
        if self._records:
            self._make_room()

    def steps(self, real_time: float | None = None) -> Iterator[float]:
        """Step until the run is finished, and hand control to a `for` loop before each step.

        Args:
            real_time: Simulated seconds per second, to keep pace with the clock.

        Yields:
            The time before each step, in s.
        """
        self._pacer = None if real_time is None else Pacer(self.time, real_time)
        while not self.finished:
            yield self.time
            self.step()
            if self._pacer:
                self._pacer.wait(self.time)

    def advance(self, to: float | str | timedelta | datetime) -> None:
        """Run to a time, which need not be a whole number of steps.

        Args:
            to: Seconds, text such as "15 min", or a `timedelta`. If the scenario has a date, it
                may be a date too.

        Raises:
            InputError: If it is past, or after the stop, or cuts a step that an FMU cannot shorten.
        """
        self._run_to(self._ticks(to, self._running.system.date), to)

    def advance_by(self, span: float | str | timedelta) -> None:
        """Run on for a span of time, which need not be a whole number of steps.

        Args:
            span: Seconds, text such as "15 min", or a `timedelta`.

        Raises:
            InputError: If it ends after the stop, or cuts a step that an FMU cannot shorten.
        """
        self._run_to(self._running.position.now + self._ticks(span), f"{self.time:g} s + {span}")

    def _ticks(self, given: object, date: datetime | None = None) -> int:
        try:
            time = given if isinstance(given, Fraction) else elapsed(date, plain_value(given))
            return self._running.plan.ticks(seconds(time))
        except (UnitError, ValueError) as error:
            raise InputError(error) from None

    def _run_to(self, until: int, asked: object) -> None:
        """Runs to a tick. `asked` is how the caller wrote it, for an error."""
        master = self._running
        if not master.position.now <= until <= master.stop:
            now = f"now, {self.time:g} s"
            raise InputError(f"{asked} is not between {now}, and the scenario's stop")
        between_steps = (until - master.start) % master.plan.periods[0] != 0
        if between_steps:
            self._check_equal_steps(until, asked)
        with master.reporting():
            while master.position.now < until and not master.finished:
                self._steps.advance(until, between_steps, _STEPS_PER_CALL)
                self._make_room()

    def _check_equal_steps(self, until: int, asked: object) -> None:
        """Refuses a tick that would cut the step of an FMU that cannot vary it."""
        master, plan = self._master, self._master.plan
        for name, member in master.system.members.items():
            period = plan.periods[plan.group_of[name]]
            if not member.interface.varies_step and (until - master.start) % period:
                cause = f"its FMU takes only equal steps, of {period / plan.rate:g} s"
                raise InputError(name, f"{cause}; {asked} is not a whole number of them")

    def _take_rows(self) -> None:
        """Moves the master's new rows into the history."""
        state = self._running.state
        if self._records and state.position.rows > self._taken:
            self._history = RowHistory(self._history, state.since(self._taken))
            self._taken = state.position.rows
            state.position.row_limit = self._taken + len(state.ring) - 1

    def _make_room(self) -> None:
        """Empties the master's ring once it is half full, so that a step's row always fits."""
        state = self._master.state
        if state.position.row_limit - state.position.rows < len(state.ring) // 2:
            self._take_rows()

    def result(self) -> "Result":
        """The rows and the summary so far, as `run` gives them. The run can go on afterwards.

        Raises:
            InputError: If the simulator was made without `record`.
        """
        from windfmu.results.columns import batch_of, columns_of, schema_of
        from windfmu.results.result import Result
        from windfmu.results.summary import summarise

        if not self._records:
            raise InputError("this simulator records nothing; make it with record=True")
        if self._master.closed and self._final_result:
            return self._final_result
        master, system = self._running, self._running.system
        self._take_rows()
        outcome = Outcome("complete" if master.finished else "interrupted")
        with master.reporting(), master.as_if_finished():
            last_row = master.state.since(self._taken)
            outcome.steps, outcome.notes = master.position.steps, master.ending_notes()
            outcome.figures, outcome.energy = master.figures(), master.audit()
            outcome.limits, outcome.limit_ranges = passed_limits(master), limit_ranges(master)
            outcome.warnings = system.warnings + run_warnings(
                master, outcome.limits, outcome.energy
            )

        blocks = [*blocks_of(self._history), last_row]
        columns, texts = columns_of(system), list(master.state.texts)
        batches = [batch_of(columns, schema_of(columns), rows, texts) for rows in blocks]
        wall_time = time.perf_counter() - self._began
        scenario = self._scenario.with_values(self._seeds) if self._seeds else self._scenario
        summary = summarise(scenario, system, outcome, self.time, wall_time, self._hashes)
        return Result(summary, None, batches, scenario)

    @property
    def table(self) -> "pd.DataFrame":
        """The rows so far, and one of the present moment. It needs `record`."""
        return self.result().table

    def energy(self) -> dict[str, Any]:
        """The energy audit so far, in J, as the `energy` table of a summary holds it."""
        with self._running.reporting():
            return self._running.audit()

    def snapshot(self) -> object:
        """Save the whole state. It holds memory for as long as you keep it.

        Returns:
            What `restore` takes, as often as you like. It can be pickled, also after
            `close`, if every FMU can serialise its state.

        Raises:
            InputError: If an FMU cannot save its state.
        """
        self._take_rows()
        with self._running.reporting():
            run = self._running.snapshot()
        return HeldSnapshot(
            self._master, self._identity, run, dict(self._steps.memory), self._history
        )

    def restore(self, snapshot: object) -> None:
        """Return to a saved state, with the rows that there were then.

        Args:
            snapshot: What `snapshot` returned: in this simulator, or in another that has the same
                scenario, seed, flavour and `record`. That may have been in another process.

        Raises:
            InputError: If the snapshot does not fit. The simulator then stays where it was.
        """
        master = self._running
        if isinstance(snapshot, HeldSnapshot) and snapshot.master is not master:
            snapshot = snapshot.stored()
        with master.reporting():
            if isinstance(snapshot, HeldSnapshot):
                master.restore(snapshot.run)
                self._steps.memory = dict(snapshot.stepping)
            elif isinstance(snapshot, StoredSnapshot):
                self._identity.check(snapshot.traits)
                reinstate(self._steps, snapshot.state)
            else:
                raise InputError("restore takes what snapshot returned")
        self._take_rows()  # so that those written since are dropped with the present history
        self._history = snapshot.history
