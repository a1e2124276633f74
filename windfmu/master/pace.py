"""How far each step goes: a fixed step, or one that adapts to the couplings' energy error."""

import time

from windfmu.errors import InputError

from .audit import Energies, find_bonds
from .failures import DISCARD, Failure
from .runner import Master

_NEVER = 2**61


class FixedSteps:
    def __init__(self, runner: Master) -> None:
        self.runner = runner
        self.memory: dict[str, float] = {}  # what a checkpoint has to keep

    def advance(self, until: int, align: bool, budget: int) -> None:
        self.runner.advance(until, align, budget)

    def step(self) -> None:
        """To the next multiple of the scenario's step."""
        runner = self.runner
        until = min(runner.state.groups[0].next, runner.stop)
        while runner.position.now < until and runner.position.rows < runner.position.row_limit:
            runner.advance(until, False, _NEVER)
            if runner.position.stop or runner.finished:
                return


class AdaptiveSteps(FixedSteps):
    """The couplings must lose less than the tolerance's share of what they carry.

    A step that loses more is taken again, shorter, if every FMU can roll back. Otherwise it
    stands, and only the next one is shorter.
    """

    def __init__(self, runner: Master, tolerance: float) -> None:
        super().__init__(runner)
        system = runner.system
        self.bonds = [bond for bond in find_bonds(system) if len(bond.ports) > 1]
        if not self.bonds:
            cause = "an adaptive step needs power ports that are coupled, and there are none"
            raise InputError(system.origin, "simulation.tolerance", cause)
        self.tolerance = tolerance
        self.rolls_back = all(member.interface.rolls_back for member in system.members.values())
        self.shortest = max(runner.plan.periods[0] // 2**20, 1)
        self.memory = {"length": runner.plan.periods[0], "spare": 0.0, "rejected": 0}
        runner.state.groups[0].next = _NEVER

    def advance(self, until: int, align: bool, budget: int) -> None:
        position = self.runner.position
        for _ in range(budget):
            if position.now >= until or position.stop or position.rows >= position.row_limit:
                return
            self._step(until)
            if self.runner.finished:
                return

    def step(self) -> None:
        self.advance(self.runner.stop, True, 1)

    def _error(self, before: Energies, after: Energies, length: int) -> tuple[float, float]:
        """The error over what is allowed, and how much of the step's own allowance is left."""
        lost = earned = 0.0
        for bond in self.bonds:
            inflows = [sign * (after[port] - before[port]) for port, sign in bond.ports.items()]
            lost += abs(sum(inflows))
            earned += self.tolerance * max(map(abs, inflows))
        # A share of what earlier steps left over lets the step grow where little flows.
        elapsed = self.runner.position.now - self.runner.start
        allowed = earned + max(self.memory["spare"], 0.0) * length / elapsed
        return lost / allowed if lost else 0.0, earned - lost

    def _step(self, until: int) -> None:
        runner, position, memory = self.runner, self.runner.position, self.memory
        runner.settle()
        runner.loop.observe()
        begin, before = position.now, runner.energies()
        room = min(until, runner.next_halt, position.next_row) - begin
        snapshot = runner.snapshot() if self.rolls_back else None
        while True:
            length = -(-room // -(-room // int(memory["length"])))  # even parts of the room
            try:
                runner.advance(begin + length, True, 1)
                if position.now == begin or runner.loop.ending:  # asked to stop, or ended
                    break
                error, spare = self._error(before, runner.energies(), length)
            except Failure as failure:
                if failure.status != DISCARD or not snapshot or length <= self.shortest:
                    raise
                error, spare = float("inf"), 0.0
            proposed = length * min(max(0.8 / max(error, 1e-9), 0.2), 2.0)
            longest = max(proposed, memory["length"]) if error < 0.4 else proposed
            memory["length"] = max(int(min(longest, _NEVER)), self.shortest)
            if error <= 1 or not snapshot or length <= self.shortest:
                memory["spare"] += spare
                break
            memory["rejected"] += 1
            runner.restore(snapshot)
        if snapshot:
            runner.release(snapshot)


def steps_of(runner: Master) -> FixedSteps:
    tolerance = runner.system.schedule.tolerance
    return FixedSteps(runner) if tolerance is None else AdaptiveSteps(runner, tolerance)


class Pacer:
    """Holds simulated time to the wall clock, and counts the steps that end late."""

    def __init__(self, start: float, speed: float) -> None:
        if not speed > 0:
            raise InputError("real_time", f"it must be above 0, not {speed}")
        self.speed, self.origin = speed, time.perf_counter() - start / speed
        self.overruns, self.worst = 0, 0.0

    def wait(self, simulated: float) -> None:
        early = self.origin + simulated / self.speed - time.perf_counter()
        if early >= 0:
            time.sleep(early)
        else:  # later steps keep their length, and do not hurry to catch up
            self.overruns, self.worst = self.overruns + 1, max(self.worst, -early)
            self.origin -= early
