"""Replaces each subsystem by its components, and each plain name by those of the copies."""

import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from windfmu.errors import InputError, at
from windfmu.system.scenario import Scenario, Subsystem, check_size
from windfmu.system.sections import (
    Component,
    Connection,
    Event,
    Figure,
    File,
    ports_of,
    split_name,
    terms_of,
)


@dataclass
class Flat:
    """A scenario's tables with plain components only."""

    components: dict[str, Component] = field(default_factory=dict)
    wires: list[tuple[str, str | Connection]] = field(default_factory=list)  # each with its key
    events: list[Event] = field(default_factory=list)
    summary: dict[str, Figure] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    own: set[str] = field(default_factory=set)  # the components that came from no subsystem
    plain: dict[str, str] = field(default_factory=dict)  # the others, with no numbers of copies
    levels: dict[str, int] = field(default_factory=dict)  # how deep a component or a value is given
    parts: dict[str, dict[str, "Flat"]] = field(default_factory=dict)  # the copies of each name

    def copies(self, name: str) -> tuple[dict[str, "Flat"], str]:
        """Those that a name starts with, if any, and the rest of the name."""
        head, rest = split_name(name, self.parts)
        inside = rest and split_name(name, self.own)[0] not in self.own
        return self.parts.get(head, {}) if inside else {}, rest

    def names(self, name: str) -> list[str]:
        copies, rest = self.copies(name)
        found = [f"{copy}.{each}" for copy, flat in copies.items() for each in flat.names(rest)]
        return found or [name]

    def wired(self, wire: str | Connection) -> Iterator[str | Connection]:
        ports = ports_of(wire)
        terms = [] if ports else terms_of((link := Connection.of(wire)).source)
        ends = ports or [*(name for _, name in terms or [("+", link.source)]), link.target]
        found = [self.copies(end) for end in ends]
        copies, rests = found[0][0], dict(zip(ends, (rest for _, rest in found), strict=True))
        inside = bool(copies) and all(each is copies for each, _ in found)
        if inside and len(terms) == 1:  # a sum of one term can only mean that over the copies
            inside = all(flat.names(rests[terms[0][1]])[1:] for flat in copies.values())
        if inside:
            for copy, flat in copies.items():
                inner = flat.wired(_renamed(wire, rests))
                yield from (_renamed(each, _Prefix(copy)) for each in inner)
        elif not any(copies for copies, _ in found):
            yield wire
        elif ports:
            yield " -- ".join(name for port in ports for name in self.names(port))
        elif terms:
            source = _sum([(sign, name) for sign, term in terms for name in self.names(term)])
            for target in self.names(link.target):
                yield link.model_copy(update={"source": source, "target": target})
        else:
            sources, targets = self.names(link.source), self.names(link.target)
            if len(sources) not in (1, len(targets)):
                cause = f"{len(sources)} outputs cannot drive {len(targets)}"
                remedy = f'write "sum({link.source}) -> {link.target}", or name one copy'
                raise InputError(link, f"{cause} input{'s' * (len(targets) > 1)}; {remedy}")
            for source, target in zip(sources * len(targets), targets, strict=False):
                yield link.model_copy(update={"source": source, "target": target})


class _Prefix(dict[str, str]):
    def __init__(self, copy: str) -> None:
        self.copy_name = copy

    def __missing__(self, name: str) -> str:
        return f"{self.copy_name}.{name}"


def _sum(terms: list[tuple[str, str]]) -> str:
    text = " ".join(f"{sign} {name}" for sign, name in terms)
    return f"sum({terms[0][1]})" if text == f"+ {terms[0][1]}" else text.removeprefix("+ ")


def _renamed(wire: str | Connection, names: Mapping[str, str]) -> str | Connection:
    if ports := ports_of(wire):
        return " -- ".join(names[port] for port in ports)
    link = Connection.of(wire)
    terms = [(sign, names[name]) for sign, name in terms_of(link.source)]
    source = _sum(terms) if terms else names[link.source]
    return link.model_copy(update={"source": source, "target": names[link.target]})


def _figure(figure: Figure, names: Any) -> Figure:
    of, per = (
        [name for each in given for name in names(each)] for given in (figure.of, figure.per)
    )
    apart = figure.separately or (figure.take in ("max", "min") and len(of) > 1)
    return figure.model_copy(update={"of": of, "per": per, "separately": apart})


def _event(event: Event, names: Any) -> Event:
    values = {name: value for key, value in event.set.items() for name in names(key)}
    return event.model_copy(update={"set": values})


def _add_copy(flat: Flat, name: str, copy: str, inner: Flat) -> None:
    def inside(each: str) -> list[str]:
        return [f"{copy}.{each}"]

    check_size(len(flat.components) + len(inner.components))
    for key, component in inner.components.items():
        if f"{copy}.{key}" in flat.components:
            raise InputError(f"two components would be called {copy}.{key}; rename one")
        flat.components[f"{copy}.{key}"] = component
        flat.plain[f"{copy}.{key}"] = f"{name}.{inner.plain.get(key, key)}"
        flat.levels[f"{copy}.{key}"] = 1
    flat.levels |= {f"{copy}.{key}": level + 1 for key, level in inner.levels.items()}
    for place, wire in inner.wires:
        flat.wires.append((f"components.{name}: {place}", _renamed(wire, _Prefix(copy))))
    flat.events += [_event(event, inside) for event in inner.events]
    flat.summary |= {f"{copy}.{key}": _figure(each, inside) for key, each in inner.summary.items()}
    flat.notes += inner.notes


def _add_part(flat: Flat, name: str, part: Subsystem, turns: Iterator[int]) -> None:
    assert isinstance(part.scenario, Scenario)
    with at("parameters"):
        scenario = part.scenario.with_values(part.parameters)
    if part.step is not None:
        stepped = {
            key: each.model_copy(update={"step": each.step or part.step})
            for key, each in scenario.components.items()
        }
        scenario = scenario.model_copy(update={"components": stepped})
    usual, flat.parts[name], turn = _flat(scenario), {}, next(turns) if part.count else 0
    for number, copy in enumerate(part.names(name), 1):
        with at(f"copies.{number}"):
            values = part.copies.get(str(number), {})
            inner = _flat(scenario.with_values(values)) if values else usual
        flat.parts[name][copy] = inner
        if copy != name:
            flat.parts[copy] = {copy: inner}
        _add_copy(flat, name, copy, inner)
        own = (each for key in (*part.parameters, *values) for each in inner.names(key))
        flat.levels |= {f"{copy}.{each}": 0 for each in own}
        given = {each for key in values for each in inner.names(key)}
        for key, each in (
            inner.components.items() if part.count and (turn, number) != (0, 1) else ()
        ):
            if not isinstance(each, File) and f"{key}.seed" not in given:
                # Not the next number, which a study over seeds would give to another copy.
                place = f"{each.seed_shift} {key.count('.')} {turn} {number}"
                shift = 1 + zlib.crc32(place.encode()) % 10**9
                flat.components[f"{copy}.{key}"] = each.model_copy(update={"seed_shift": shift})


def _flat(scenario: Scenario) -> Flat:
    flat, turns = Flat(notes=list(scenario.notes)), count()
    for name, component in scenario.components.items():
        with at(f"components.{name}"):
            if isinstance(component, Subsystem):
                _add_part(flat, name, component, turns)
            elif name in flat.components:
                raise InputError("a subsystem has a component of this name too; rename one")
            else:
                flat.components[name] = component
                flat.own.add(name)
    for number, wire in enumerate(scenario.connections, 1):
        with at(place := f"connections[{number}]"):
            flat.wires += [(place, each) for each in flat.wired(wire)]
    flat.events += [_event(event, flat.names) for event in scenario.events]
    flat.summary |= {key: _figure(each, flat.names) for key, each in scenario.summary.items()}
    return flat


def expanded(scenario: Scenario) -> Scenario:
    """The same system, with plain components only."""
    if not any(isinstance(each, Subsystem) for each in scenario.components.values()):
        return scenario
    with at(scenario.origin):
        flat = _flat(scenario.included())
    simulation = scenario.simulation
    if simulation.record:
        record = [name for pattern in simulation.record for name in flat.names(pattern)]
        simulation = simulation.model_copy(update={"record": record})
    whole = scenario.model_copy(
        update={
            "simulation": simulation,
            "components": flat.components,
            "connections": [wire for _, wire in flat.wires],
            "events": flat.events,
            "summary": flat.summary,
            "notes": list(dict.fromkeys(flat.notes)),
        }
    )
    whole._places = {str(wire): place for place, wire in flat.wires}
    whole._copies, whole._plain, whole._levels = flat.names, flat.plain, flat.levels
    return whole
