"""What a plain name stands for, in a scenario with subsystems.

With three copies of "turbine", the name "turbine.rotor.speed" stands for three variables, and
"turbine_2.rotor.speed" for one. A wire with plain names stands for one wire or for several.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from windfmu.errors import InputError
from windfmu.system.definition.naming import split_name
from windfmu.system.definition.wires import LinkWire, NodeWire, Pairing, SumWire, Term, Wire

from .paths import Copy


@dataclass(frozen=True)
class NameScope:
    """The names that one scenario knows.

    Attributes:
        own: Its components that are no subsystems.
        subsystems: For each name that a subsystem goes by, the copies that it stands for, each with
            its own scope. "turbine" has all the copies, and "turbine_2" has one.
    """

    own: frozenset[str] = frozenset()
    subsystems: Mapping[str, Mapping[Copy, "NameScope"]] = field(default_factory=dict)

    def _split(self, name: str) -> tuple[str, str]:
        """The subsystem that a name leads into, and the rest. For any other name, "" and itself."""
        head, rest = split_name(name, self.subsystems)
        if head not in self.subsystems or not rest or split_name(name, self.own)[0] in self.own:
            return "", name
        return head, rest

    def expand(self, name: str) -> list[str]:
        """The whole names that a name stands for. One that names nothing comes back as it is."""
        subsystem, rest = self._split(name)
        if not subsystem:
            return [name]
        return [
            copy.qualify(inner_name)
            for copy, scope in self.subsystems[subsystem].items()
            for inner_name in scope.expand(rest)
        ]

    def expand_wire(self, wire: Wire) -> Iterator[Wire]:
        """The wires that one stands for, each with whole names only.

        A wire whose ends all lie in one subsystem is laid in each of its copies. Otherwise a node
        joins the ports of all copies, a sum adds up all copies, and a link goes to each copy.
        """
        subsystems = {self._split(name)[0] for name in wire.names}
        if subsystems == {""}:
            yield wire
        elif len(subsystems) == 1 and not self._sums_over_copies(wire):
            inner_wire = wire.renamed(lambda name: self._split(name)[1])
            for copy, scope in self.subsystems[subsystems.pop()].items():
                for each in scope.expand_wire(inner_wire):
                    yield each.renamed(copy.qualify)
        elif isinstance(wire, NodeWire):
            yield NodeWire(tuple(name for port in wire.ports for name in self.expand(port)))
        elif isinstance(wire, SumWire):
            yield from self._expand_sum(wire)
        else:
            yield from self._expand_link(wire)

    def _sums_over_copies(self, wire: Wire) -> bool:
        """Whether a wire inside one subsystem is a sum over its copies, and not one in each.

        That holds for "sum(turbine.pv.power)", whose one term is a single output in each copy.
        """
        if not isinstance(wire, SumWire) or len(wire.terms) > 1:
            return False
        subsystem, rest = self._split(wire.terms[0].name)
        return any(len(scope.expand(rest)) == 1 for scope in self.subsystems[subsystem].values())

    def _expand_sum(self, wire: SumWire) -> Iterator[SumWire]:
        terms = tuple(Term(sign, each) for sign, name in wire.terms for each in self.expand(name))
        for target in self.expand(wire.target):
            yield SumWire(terms, replace(wire.link, target=target))

    def _expand_link(self, wire: LinkWire) -> Iterator[LinkWire]:
        """Each copy's output drives the input of the same number, or all share a single end."""
        sources, targets = self.expand(wire.source), self.expand(wire.target)
        if len(sources) == len(targets):
            for source, target in zip(sources, targets, strict=True):
                yield replace(wire, source=source, target=target)
        elif len(sources) == 1:
            for number, target in enumerate(targets):
                pairing = Pairing("source", number, len(targets), wire)
                yield replace(wire, source=sources[0], target=target, pairing=pairing)
        elif len(targets) == 1:
            for number, source in enumerate(sources):
                pairing = Pairing("target", number, len(sources), wire)
                yield replace(wire, source=source, target=targets[0], pairing=pairing)
        else:
            raise _too_many_outputs(wire, len(sources), len(targets))


def for_its_copy(wire: LinkWire, scalars_of: Callable[[str], list[str]]) -> LinkWire:
    """A link between an array and one of many copies, with that copy's element for the array.

    Any other link comes back as it is, and so does one from an array to an array in each copy.

    Args:
        wire: A link with whole names.
        scalars_of: Gives the names of an array's elements, and for any other name itself.
    """
    pairing = wire.pairing
    if pairing is None:
        return wire
    sources, targets = scalars_of(wire.source), scalars_of(wire.target)
    if pairing.single_end == "target":
        if targets == [wire.target]:
            raise _too_many_outputs(pairing.written, pairing.copies, 1)
        return replace(wire, target=_element_for_copy(targets, pairing), pairing=None)
    if len(sources) > 1 and targets == [wire.target]:
        return replace(wire, source=_element_for_copy(sources, pairing), pairing=None)
    return wire


def _element_for_copy(elements: list[str], pairing: Pairing) -> str:
    if len(elements) != pairing.copies:
        cause = f"the array has {len(elements)} elements, but there are {pairing.copies} copies"
        raise InputError(pairing.written, f"{cause}; make its size and the count alike")
    return elements[pairing.number]


def _too_many_outputs(wire: LinkWire, sources: int, targets: int) -> InputError:
    """The error for a link whose plain names stand for unlike numbers of variables."""
    inputs = "1 input" if targets == 1 else f"{targets} inputs"
    remedy = f'write "sum({wire.source}) -> {wire.target}", or name one copy'
    return InputError(wire, f"{sources} outputs cannot drive {inputs}; {remedy}")
