"""Decides which outputs of data files act by their means over a step.

An FMU holds its inputs for a step. So it takes in a file's energy only if each input is the mean
of the data over that step. A file's FMU can give that mean for the step that is about to begin.
"How a file plays" in docs/scenarios.md states the rules.

All is decided from the FMU and its data, and not from the file. So it holds for a resumed run too,
and for a file's FMU that comes back in an exported system.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from windfmu.system.archives import open_archive
from windfmu.system.assembly.assembly import Assembly
from windfmu.system.system import DATA_ENTRY, Link, Member, Signal, System

from .packing import Floats, unpack_columns

# The parameters that `TimeSeries.built_for` declares. An output's name follows the last two.
_STEP, _START = "playback_step", "playback_start"
SINCE, UNTIL = "playback_since", "playback_until"
_AVERAGES, _HOLDS = "playback_averages_", "playback_holds_"

_ROUNDING = 1e-6  # of a step: rows that are so nearly a step apart are not finer than it
_SUDDEN = 0.5  # of a step: a change between two rows that are closer than this is finer than it


@dataclass(frozen=True)
class Rows:
    """The rows that one output plays.

    Attributes:
        times: In the run's time, in s.
        values: The value at each.
        is_held: Whether each value holds until the next time, and is not interpolated.
    """

    times: Floats
    values: Floats
    is_held: bool

    def are_finer_than(self, step: float, start: float, stop: float) -> bool:
        """Whether a span has more rows than steps, or a change that is much quicker than a step."""
        first = max(int(self.times.searchsorted(start, "right")) - 1, 0)
        within = slice(first, self.times.searchsorted(stop) + 1)
        spacings, changes = np.diff(self.times[within]), np.diff(self.values[within])
        if np.count_nonzero(spacings) * step * (1 - _ROUNDING) > spacings.sum():
            return True
        return bool(np.any(changes[spacings < _SUDDEN * step]))


def plays_data(member: Member) -> bool:
    """Whether a member is the FMU of a data file, and one that can give means."""
    return member.interface.ours and _STEP in member.interface.variables


def rows_of(member: Member) -> dict[str, Rows]:
    """What each output of a data file's FMU plays."""
    data = member.data
    if not data:
        with open_archive(member.fmu, member.fmu) as archive:
            data = archive.read(DATA_ENTRY)
    times, columns = unpack_columns(data)
    all_are_held = member.start_value("interpolation") == "hold"
    rows = {}
    for name, values in zip(member.interface.named("output"), columns, strict=False):
        rows[name] = Rows(times, values, all_are_held or _is_set(member, _HOLDS + name))
    return rows


def _is_set(member: Member, flag: str) -> bool:
    return flag in member.interface.variables and bool(member.start_value(flag))


def driven_input(system: System, link: Link) -> Signal:
    """The input that a link drives: its target, or the input of the sum that it is a term of."""
    junction = link.target.component
    for total in system.members[junction].interface.with_role("junction_total"):
        for onward in system.links.values():
            if onward.source == (junction, total):
                return onward.target
    return link.target


def step_of(system: System, member: Member) -> Fraction:
    """A member's step. An adaptive one counts as its longest, which is the time between rows."""
    schedule = system.schedule
    if schedule.tolerance is not None:
        return schedule.record_interval
    return member.step or schedule.step


def take_means(system: System, assembly: Assembly) -> None:
    """Sets up the members that play data, so that what they drive gets the data's energy.

    Args:
        system: One that has all its links. It may gain members, which are not recorded.
        assembly: What it is built from.
    """
    for name, member in list(system.members.items()):
        if plays_data(member):
            _DataSource(system, name, is_data_file=assembly.data_file(name) is not None).set_up()


class _DataSource:
    """A member that plays data, with the links that start at it.

    Args:
        system: The system, which is changed.
        name: The member's name.
        is_data_file: False for a table of signals, and for a ready-made FMU.
    """

    def __init__(self, system: System, name: str, is_data_file: bool) -> None:
        self._system, self._name, self._is_data_file = system, name, is_data_file
        self._member = system.members[name]
        self._links = [link for link in system.links.values() if link.source.component == name]
        self._rows = rows_of(self._member)

    def set_up(self) -> None:
        """Sets the member's parameters, and adds a copy for each other step that needs one."""
        system, member = self._system, self._member
        own_step = step_of(system, member)
        by_step: dict[Fraction, list[Link]] = defaultdict(list)
        for link in self._links:
            by_step[self._step_for(link, own_step)].append(link)
        system.members[self._name] = self._for_links(member, by_step.pop(own_step, []), own_step)
        for step, links in by_step.items():
            self._add_copy(step, links)

    def _step_for(self, link: Link, own_step: Fraction) -> Fraction:
        """The step at which a link's source has to play: its own, or that of what it drives."""
        driven = self._system.members[driven_input(self._system, link).component]
        step = step_of(self._system, driven)
        if self._member.step and own_step % step == 0:  # the user asks for these longer steps
            return own_step
        if self._is_held(link) or self._needs_mean(link, max(step, own_step)):
            return step
        return own_step

    def _is_held(self, link: Link) -> bool:
        return self._rows[link.source.variable].is_held

    def _needs_mean(self, link: Link, step: Fraction) -> bool:
        """Whether a link is to carry means. FMI's tables are sampled, unless they give a power."""
        flag = _AVERAGES + link.source.variable
        if flag not in self._member.interface.variables:  # a whole number, or true and false
            return False
        is_power = self._system.variable(driven_input(self._system, link)).unit == "W"
        if not (self._is_data_file or is_power or _is_set(self._member, flag)):
            return False
        rows, schedule = self._rows[link.source.variable], self._system.schedule
        start, stop = float(schedule.start), float(schedule.stop)
        return rows.is_held or rows.are_finer_than(float(step), start, stop)

    def _for_links(self, member: Member, links: list[Link], step: Fraction) -> Member:
        """The member as it has to be to drive some links at a step."""
        averaged = {link.source.variable for link in links if self._needs_mean(link, step)}
        held = {link.source.variable for link in links if self._is_held(link)}
        values = dict(member.values)
        for output in self._rows:
            if (output in averaged) != _is_set(member, _AVERAGES + output):
                values[_AVERAGES + output] = float(output in averaged)
        if averaged:
            values |= {_STEP: float(step), _START: float(self._system.schedule.start)}
        return replace(
            member,
            values=values,
            coming_outputs=tuple(sorted(averaged | held)),
            mean_outputs=tuple(sorted(averaged)),
        )

    def _add_copy(self, step: Fraction, links: list[Link]) -> None:
        """Lets a copy of the member drive some links, and step with the components at their end."""
        system, path = self._system, self._member.path
        path = replace(path, name=f"{path.name}.every_{float(step):g}_s".replace("+", ""))
        while str(path) in system.members:
            path = replace(path, name=f"{path.name}_")
        copy = replace(self._member, path=path, step=step)
        system.members[str(path)] = self._for_links(copy, links, step)
        for link in links:
            system.links[link.target] = replace(
                link, source=Signal(str(path), link.source.variable)
            )
            if driven_input(system, link) != link.target:  # the sum has to keep up with its terms
                junction = link.target.component
                system.members[junction] = replace(system.members[junction], step=step)
