"""The syntax of a scenario's connections. `parse_wire` is the one place that reads it.

A wire is one of three things:

    rotor.speed -> generator.speed          a link
    a.power + b.power -> meter.power        a sum
    battery.terminals -- load.dc -- pv.dc   a node
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias

from pydantic import BeforeValidator, Discriminator, Tag

from .field_types import Finite, TaggedText, text_or_table
from .files import Section

# A plus, or a minus with space around it, outside the brackets of any sum(...). The first
# alternative passes over what a bracket closes, so that no text is searched more than twice.
_SIGN = re.compile(r"(?<![^()])[^()]*\)|(\+|(?<!\S)-(?=\s))")
_SUM_CALL = re.compile(r"sum\((.*)\)")
# What parts the names in sum(...). The comma of an index, as in x[1,2], does not.
_COMMA = re.compile(r"(?<![^\[\]])[^\[\]]*\]|([,+])")


class Connection(Section):
    """An output that drives an input: target = factor * source + offset, in the target's unit."""

    source: str
    """An output, as "component.variable", or a sum of outputs."""
    target: str
    """The input that it drives."""
    factor: Finite = 1.0
    """What the source's value is multiplied by."""
    offset: Finite = 0.0
    """What is then added, in the target's unit."""
    convert_units: bool = True
    """Set it false to pass the number on as it is, whatever the two units are."""

    @classmethod
    def of(cls, given: "str | Connection") -> "Connection":
        """A connection from its text.

        Args:
            given: Text such as "rotor.speed -> generator.speed". A connection comes back as it is.
        """
        if not isinstance(given, str):
            return given
        source, target = _ends_of_arrow(given)
        return cls(source=source, target=target)

    def __str__(self) -> str:
        return f"{self.source} -> {self.target}"


class Pairing(NamedTuple):
    """Marks one of the links between a single name and the copies of a subsystem.

    If that name is an array's, the link takes one of its elements. Only a built system can tell.

    Attributes:
        single_end: The end of the link that is the same for all the copies.
        number: The place of this link's copy, from 0.
        copies: How many copies there are.
        written: The link as the user wrote it.
    """

    single_end: Literal["source", "target"]
    number: int
    copies: int
    written: "LinkWire"


@dataclass(frozen=True)
class LinkWire:
    """One output that drives one input. But for `pairing`, its fields are a `Connection`'s."""

    source: str
    target: str
    factor: float = 1.0
    offset: float = 0.0
    convert_units: bool = True
    pairing: Pairing | None = field(default=None, compare=False)

    @property
    def sources(self) -> tuple[str, ...]:
        """The outputs that it reads."""
        return (self.source,)

    @property
    def names(self) -> tuple[str, ...]:
        """Every name that it holds."""
        return self.source, self.target

    def renamed(self, rename: Callable[[str], str]) -> "LinkWire":
        """The same wire, with each name passed through `rename`."""
        return replace(self, source=rename(self.source), target=rename(self.target))

    def written(self) -> Connection:
        """The wire as an entry of a scenario's `connections`."""
        return Connection(**{key: getattr(self, key) for key in Connection.model_fields})

    def __str__(self) -> str:
        return f"{self.source} -> {self.target}"


class Term(NamedTuple):
    """One output of a sum, with "+" or "-" as its sign."""

    sign: str
    name: str


@dataclass(frozen=True)
class SumWire:
    """Several outputs that are added up to drive one input.

    Attributes:
        terms: The outputs, in the order in which they were written.
        link: The target, the factor and the offset. Its source is the whole text before the arrow,
            since "p.a+b" may be one variable of a partner's FMU. Only a built system can tell.
            Once there are copies, only `terms` has the right names.
    """

    terms: tuple[Term, ...]
    link: LinkWire

    @property
    def target(self) -> str:
        """The input that it drives."""
        return self.link.target

    @property
    def sources(self) -> tuple[str, ...]:
        """The outputs that it reads."""
        return tuple(term.name for term in self.terms)

    @property
    def names(self) -> tuple[str, ...]:
        """Every name that it holds."""
        return *self.sources, self.target

    @property
    def text(self) -> str:
        """The terms as a user would write them."""
        first, *others = self.terms
        if first.sign == "+" and not others:
            return f"sum({first.name})"
        return " ".join(f"{sign} {name}" for sign, name in self.terms).removeprefix("+ ")

    def renamed(self, rename: Callable[[str], str]) -> "SumWire":
        """The same wire, with each name passed through `rename`."""
        terms = tuple(Term(sign, rename(name)) for sign, name in self.terms)
        return SumWire(terms, self.link.renamed(rename))

    def written(self) -> Connection:
        """The wire as an entry of a scenario's `connections`."""
        # The user's own text is kept while it is true, in case it is one variable's name.
        if _terms(self.link.source) == self.terms:
            return self.link.written()
        return replace(self.link, source=self.text).written()


@dataclass(frozen=True)
class NodeWire:
    """Ports that are joined. Wires that share a port make one node."""

    ports: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        """Every name that it holds."""
        return self.ports

    def renamed(self, rename: Callable[[str], str]) -> "NodeWire":
        """The same wire, with each name passed through `rename`."""
        return NodeWire(tuple(rename(port) for port in self.ports))

    def written(self) -> str:
        """The wire as an entry of a scenario's `connections`."""
        return " -- ".join(self.ports)


Wire: TypeAlias = LinkWire | SumWire | NodeWire


def _ends_of_arrow(text: str) -> tuple[str, str]:
    ends = [end.strip() for end in text.replace("→", "->").split("->")]
    if len(ends) != 2 or not all(ends):
        form = '"component.output -> component.input"'
        raise ValueError(f"write {form}, not {text!r}; ports are joined with --")
    return ends[0], ends[1]


def _ports(text: str) -> tuple[str, ...]:
    # Where the dashes have space around them, a name may hold dashes of its own.
    separator = r"\s--\s" if " -- " in text else "--"
    ports = tuple(port.strip() for port in re.split(separator, text))
    if not all(ports):
        raise ValueError(f'write "component.port -- component.port", not {text!r}')
    return ports


def _split(separator: re.Pattern[str], text: str) -> list[str]:
    """A text's stripped pieces, in turns with the separators, which are the pattern's group."""
    pieces, start = [], 0
    for found in separator.finditer(text):
        if found[1]:
            pieces += [text[start : found.start()].strip(), found[1]]
            start = found.end()
    return [*pieces, text[start:].strip()]


def _terms(source: str) -> tuple[Term, ...]:
    """The terms of "a.x + b.y - c.z" or "sum(a.x, b.y)". One plain name has none."""
    pieces = _split(_SIGN, source)  # names and signs take turns
    starts_with_sign = len(pieces) > 1 and not pieces[0]
    pieces = pieces[1:] if starts_with_sign else ["+", *pieces]
    terms = []
    for sign, text in zip(pieces[::2], pieces[1::2], strict=True):
        call = _SUM_CALL.fullmatch(text)
        names = _split(_COMMA, call[1])[::2] if call else [text]
        terms += [Term(sign, name) for name in names]
    if terms == [Term("+", source)]:
        return ()
    return tuple(terms)


def parse_wire(written: str | Connection | Mapping[str, Any]) -> Wire:
    """What an entry of a scenario's `connections` says.

    Args:
        written: Its text, or its table.

    Raises:
        ValueError: If the text is none of the three forms.
    """
    if isinstance(written, str):
        has_arrow = "->" in written or "→" in written
        if "--" in written and not has_arrow:
            return NodeWire(_ports(written))
        link = LinkWire(*_ends_of_arrow(written))
        if " -- " in written:
            raise ValueError(f"{written!r} has both -- and ->; make it two connections")
    else:
        link = LinkWire(**dict(written))
    terms = _terms(link.source)
    return SumWire(terms, link) if terms else link


def _well_formed(given: Any) -> Any:
    if isinstance(given, str):
        parse_wire(given)
    return given


WrittenWire: TypeAlias = Annotated[
    TaggedText | Annotated[Connection, Tag("<table>")],
    Discriminator(text_or_table),
    BeforeValidator(_well_formed),
]
