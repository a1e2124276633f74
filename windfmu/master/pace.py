"""How far each step goes, and when: a fixed step, an adaptive one, and the pace of the clock."""

import math
import time

from windfmu.errors import InputError

from .audit import Energies, find_bonds
from .failures import DISCARD, Failure
from .runner import Master

_NEVER = 2**61  # more ticks, or steps, than any run has
_MOST_HALVINGS = 20  # of the scenario's step, for the shortest adaptive one
_SAFETY = 0.8  # the share of the allowed error that the next step aims at
_MOST_SHRINKING, _MOST_GROWTH = 0.2, 2.0  # from one step to the next


class FixedSteps:
    """Steps a master with the scenario's own step.

    Attributes:
        memory: What a snapshot or a checkpoint has to keep of the choice of steps.
    """

    def __init__(self, master: Master) -> None:
        self.master = master
        self.memory: dict[str, float] = {}
        self._clock = master.state.groups[0]  # that of the scenario's own step

    def advance(self, until: int, align: bool, budget: int) -> None:
        """Steps toward a tick, with the arguments of `Master.advance`."""
        self.master.advance(until, align, budget)

    def step(self) -> None:
        """Steps to the next multiple of the scenario's step."""
        master, position = self.master, self.master.position
        until = self._clock.next
        if until > master.stop:  # `min` takes several times as long
            until = master.stop
        while True:
            master.advance(until, False, _NEVER)
            if position.now >= until or position.stop or position.rows >= position.row_limit:
                return
            if master.finished:
                return


class AdaptiveSteps(FixedSteps):
    """Chooses steps in which the couplings lose less than the tolerance's share of what they carry.

    A step that loses more is taken again, shorter, if every FMU can roll back. Otherwise it
    stands, and only the next one is shorter.

    Attributes:
        memory: The "length" of the next step, in ticks; the "spare" energy that earlier steps were
            allowed to lose and did not; and how many steps were "rejected".
    """

    def __init__(self, master: Master, tolerance: float) -> None:
        super().__init__(master)
        system, first_length = master.system, master.plan.periods[0]
        self.bonds = [bond for bond in find_bonds(system) if len(bond.ports) > 1]
        if not self.bonds:
            cause = "an adaptive step needs power ports that are coupled, and there are none"
            raise InputError(system.origin, "simulation.tolerance", cause)
        self.tolerance = tolerance
        self.rolls_back = all(member.interface.rolls_back for member in system.members.values())
        self.shortest = max(first_length // 2**_MOST_HALVINGS, 1)
        self.memory = {"length": first_length, "spare": 0.0, "rejected": 0}
        master.state.groups[0].next = _NEVER  # the components step only when they are aligned

    def advance(self, until: int, align: bool, budget: int) -> None:
        """Takes at most `budget` steps toward a tick. None passes it, whatever `align` says."""
        position = self.master.position
        for _ in range(budget):
            if position.now >= until or position.stop or position.rows >= position.row_limit:
                return
            self._step(until)
            if self.master.finished:
                return

    def step(self) -> None:
        """Takes one step, of the length that the error allows."""
        self.advance(self.master.stop, True, 1)

    def _error(self, before: Energies, after: Energies, length: int) -> tuple[float, float]:
        """A step's error over what is allowed, and how much of its own allowance is left."""
        lost = allowance = 0.0
        for bond in self.bonds:
            inflows = [sign * (after[port] - before[port]) for port, sign in bond.ports.items()]
            lost += abs(sum(inflows))
            allowance += self.tolerance * max(map(abs, inflows))
        # A share of what earlier steps left over lets the step grow where little flows.
        elapsed = self.master.position.now - self.master.start
        allowed = allowance + max(self.memory["spare"], 0.0) * length / elapsed
        error = lost / allowed if lost else 0.0
        return error, allowance - lost

    def _choose_next_length(self, length: int, error: float) -> None:
        """The error is taken to be proportional to the length of the step."""
        factor = _SAFETY / max(error, 1e-9)
        proposed = length * min(max(factor, _MOST_SHRINKING), _MOST_GROWTH)
        if error < _SAFETY / _MOST_GROWTH:  # a step that a row cut short must not shorten the next
            proposed = max(proposed, self.memory["length"])
        self.memory["length"] = max(int(min(proposed, _NEVER)), self.shortest)

    def _step(self, until: int) -> None:
        master, position, memory = self.master, self.master.position, self.memory
        master.settle()
        master.loop.observe()
        begin, before = position.now, master.energies()
        room = min(until, master.next_halt, position.next_row) - begin
        snapshot = master.snapshot() if self.rolls_back else None
        while True:
            parts = _divided_up(room, int(memory["length"]))
            length = _divided_up(room, parts)  # equal parts leave no sliver at the end
            may_repeat = snapshot is not None and length > self.shortest
            try:
                master.advance(begin + length, True, 1)
                if position.now == begin or master.loop.ending:  # asked to stop, or ended
                    break
                error, spare = self._error(before, master.energies(), length)
            except Failure as failure:
                if failure.status != DISCARD or not may_repeat:
                    raise
                error, spare = math.inf, 0.0
            self._choose_next_length(length, error)
            if error <= 1 or not may_repeat:
                memory["spare"] += spare
                break
            assert snapshot
            memory["rejected"] += 1
            master.restore(snapshot)
        if snapshot:
            master.release(snapshot)


def _divided_up(dividend: int, divisor: int) -> int:
    """The quotient, rounded up. Counts of ticks are too large for a float to do that exactly."""
    return -(-dividend // divisor)


def steps_of(master: Master) -> FixedSteps:
    """The steps that a master's scenario asks for: adaptive ones if it has a tolerance."""
    tolerance = master.system.schedule.tolerance
    return FixedSteps(master) if tolerance is None else AdaptiveSteps(master, tolerance)


class Pacer:
    """Holds simulated time to the wall clock, and counts the steps that end late.

    Args:
        start: The present simulated time, in s.
        speed: Simulated seconds per second.

    Attributes:
        overruns: How many steps ended late.
        worst: The most seconds by which any did.
    """

    def __init__(self, start: float, speed: float) -> None:
        if not speed > 0:
            raise InputError("real_time", f"it must be above 0, not {speed}")
        self._speed = speed
        self._origin = time.perf_counter() - start / speed  # the wall clock at simulated time 0
        self.overruns, self.worst = 0, 0.0

    def wait(self, simulated: float) -> None:
        """Sleeps until the wall clock has reached a simulated time."""
        early = self._origin + simulated / self._speed - time.perf_counter()
        if early >= 0:
            time.sleep(early)
        else:  # later steps keep their length, and do not hurry to catch up
            self.overruns += 1
            self.worst = max(self.worst, -early)
            self._origin -= early
