"""Checks that an AC node starts in balance, and that the step can follow its frequency."""

from windfmu.master.runner import Master
from windfmu.system.system import System
from windfmu.system.wiring.ports import ports_in

_LONGEST_AC_STEP = 0.05  # s; a governor acts within a few of these
_USUAL_AC_STEP = 0.01  # s; the AC models are validated at this step
_LARGEST_MOVE = 0.1  # Hz in one step. The error of the frequency is a share of this move.
# The share of a deviation that droop may undo in one step. Past it, a delayed coupling rings.
_LARGEST_RESPONSE = 0.5
_LARGEST_FIRST_RATE = 0.002  # of the nominal frequency in a second, which is 0.1 Hz/s at 50 Hz


def imbalance_warnings(master: Master) -> list[str]:
    """A warning for each AC bus whose sources and loads do not match at the start."""
    warnings = []
    for bus, (power, inertia) in master.first_balances.items():
        if abs(power) <= 2 * inertia * _LARGEST_FIRST_RATE:
            continue
        side = "more" if power > 0 else "less"
        warnings.append(
            f"{bus} starts out of balance: its sources give {abs(power) / 1e3:,.6g} kW {side} than "
            "its loads take, so the frequency moves before any event. Set the gensets' "
            "initial_power, or a converter's scheduled_power, so that they match. Check the units "
            "too: a bare number is in W."
        )
    return warnings


def step_warnings(master: Master) -> list[str]:
    """A warning for each AC bus whose frequency the step is too long to follow."""
    system, warnings = master.system, []
    for rate_signal in system.find("highest_frequency_rate"):
        bus = rate_signal.component
        machines = _machines_of(system, bus)
        if not machines:  # as with a whole plant in one FMU, which keeps its own step
            continue
        step, setting = _longest_step(system, [bus, *machines])
        rate = master.number_in_fmu(rate_signal)
        response_rate = _response_rate(master, bus, machines)
        if rate * step > _LARGEST_MOVE:
            cause = f"it moved by up to {rate * step:.2g} Hz in one step"
        elif response_rate * step > _LARGEST_RESPONSE:
            cause = f"the droop of its machines acts within {1 / response_rate:.2g} s"
        elif step > _LONGEST_AC_STEP:
            cause = f"an AC node needs at most {_LONGEST_AC_STEP:g} s"
        else:
            continue
        # The advice keeps to half of each limit, which leaves room for its rounding.
        steps_a_second = max(rate / _LARGEST_MOVE, response_rate / _LARGEST_RESPONSE) * 2
        advised = 1 / max(steps_a_second, 1 / _USUAL_AC_STEP)
        warnings.append(
            f"The step of {step:g} s is too long for the frequency of {bus}: {cause}. "
            f"So the frequency may be wrong, or diverge; set {setting} to {advised:.1g} s."
        )
    return warnings


def _machines_of(system: System, bus: str) -> list[str]:
    """The members that read the deviation which a bus sets."""
    shared = {port.across for port in ports_in(system, bus).values()}
    return [link.target.component for link in system.links.values() if link.source in shared]


def _response_rate(master: Master, bus: str, machines: list[str]) -> float:
    """How fast the machines now on line would undo a deviation if they had no lag, in 1/s."""
    ports = ports_in(master.system, bus).values()
    inertia = sum(master.number_in_fmu(port.inertia) for port in ports if port.inertia)
    if not inertia:
        return 0.0
    gains = [each for each in master.system.find("droop_gain") if each.component in machines]
    return sum(master.number_in_fmu(each) for each in gains) / (2 * inertia)


def _longest_step(system: System, members: list[str]) -> tuple[float, str]:
    """The longest step that any of some members takes, in s, and the key that sets it."""
    schedule = system.schedule
    if schedule.tolerance is not None:
        return float(schedule.record_interval), "simulation.record_interval"
    step, setting = schedule.step, "simulation.step"
    for name in members:
        own_step = system.members[name].step
        if own_step and own_step > step:
            step, setting = own_step, f"the step of {name}"
    return float(step), setting
