"""The files of a native FMU: the traced model inside the C shell."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from windfmu.component import slots
from windfmu.component.instance import NAMING_BASE
from windfmu.component.maths import Real
from windfmu.component.variable import Variable
from windfmu.tracing.algebra import SlotMask, Writes, slot_mask, topological_order, with_known
from windfmu.tracing.arrays.loop_writer import CLoopWriter
from windfmu.tracing.c_writer import CWriter, literal
from windfmu.tracing.events.location import MOST_ROUNDS
from windfmu.tracing.trace import Trace
from windfmu.tracing.writer import CodeWriter

from .compiler import Target, compile_library, universal
from .templating import render

_KINDS = {"Real": "REAL", "Integer": "INTEGER", "Enumeration": "INTEGER", "Boolean": "BOOLEAN"}
_SHARED_SLOTS = ("TIME", "ORIGIN", "BEGIN", "LENGTH", "DONE", "ATTEMPTS", "STUCK", "TOLERANCE")
_LEAST_COSTLY = 1000  # operations in all the outputs; fewer take under a microsecond
_CHEAP_SHARE = 0.1  # of those operations, which all the cheap outputs together stay below
# What a step of co-simulation runs, and what a solver asks for most. Optimising takes most of a
# build's time, so the model's other functions go without.
_OPTIMISED = ("inputs", "substep", "outputs", "cheap_outputs", "derivatives")
_LEAST_IN_PARTS = 200_000  # bytes of C, from which a second run of the compiler pays for itself
_LONGEST_INLINED = 300  # lines of C; an inlined function is optimised twice, to save one call


class _VariableEntry(NamedTuple):
    """A row of the C table of variables. All but the first field are C text."""

    variable: Variable
    kind: str
    use: str
    lowest: str
    highest: str


def finite_literal(number: float) -> str:
    """A number as C spells it, with the largest double in place of an infinity."""
    return literal(min(max(float(number), -sys.float_info.max), sys.float_info.max))


def _costly_outputs(outputs: Writes, parameters: SlotMask) -> set[int]:
    """The slots of the outputs that take nearly all of a large model's work, as gusts do.

    The FMU leaves them out until one of them is read. Most models have none.
    """

    def cost(values: Iterable[Real]) -> int:
        """The operations that some values take, without those on parameters alone."""
        return len(topological_order(values, skip=lambda symbol: not symbol.reads & ~parameters))

    whole = cost(outputs.values())
    if whole < _LEAST_COSTLY:
        return set()
    most = _CHEAP_SHARE * whole
    cheap = {slot: new for slot, new in outputs.items() if cost([new]) < most}
    if not cheap or cost(cheap.values()) >= most:
        return set()
    return outputs.keys() - cheap.keys()


def _entry(variable: Variable, trace: Trace, costly: set[int]) -> _VariableEntry:
    if variable.slot in trace.layout.memories:
        use = "STATE"
    elif variable.slot in costly:
        use = "COSTLY_OUTPUT"
    elif variable.causality == "local":
        use = "DERIVATIVE"
    elif variable.tunable:
        use = "TUNABLE"
    else:
        use = variable.causality.upper()
    lowest, highest = (
        finite_literal(variable.bounds.lowest),
        finite_literal(variable.bounds.highest),
    )
    return _VariableEntry(variable, _KINDS[variable.kind], use, lowest, highest)


def _hash_table(trace: Trace, costly: set[int]) -> tuple[int, dict[int, _VariableEntry]]:
    """The size and the filled buckets of the table in which C finds a value reference."""
    variables = trace.variables(exchange=True)
    size = 1 << (3 * len(variables)).bit_length()  # a power of two, and under a third full
    buckets: dict[int, _VariableEntry] = {}
    # Inputs and outputs go in first, so that the search for them is the shortest.
    for variable in sorted(variables, key=lambda each: each.causality not in ("input", "output")):
        bucket = variable.reference % size
        while bucket in buckets:
            bucket = (bucket + 1) % size
        buckets[bucket] = _entry(variable, trace, costly)
    return size, buckets


def _exchange_writer(trace: Trace, stepping: CodeWriter) -> CodeWriter:
    """Writes model exchange, which takes over what co-simulation has made of the parameters."""
    functions = trace.exchange_functions
    if trace.layout.arrays:  # taking over some of an array's elements would break up its loops
        return CLoopWriter(functions, {"constants": trace.parameters}, stepping.size)
    shorter = {name: with_known(writes, stepping.prepared) for name, writes in functions.items()}
    readable = trace.parameters | slot_mask(stepping.prepared.values())
    return CWriter(shorter, {"constants": readable}, stepping.size)


def c_sources(trace: Trace, guid: str, data_size: int) -> dict[str, bytes]:
    """Writes a model's C files, by name. The one named after the model includes the rest.

    Args:
        trace: The traced model.
        guid: The GUID of its description.
        data_size: How many numbers it reads from resources/data.f64.
    """
    layout, continuous = trace.layout, trace.exchange
    unmet = continuous.size  # the slot for the first requirement that fails
    outputs = trace.functions["outputs"]
    # Weighing each element of an array against the whole would cost the square of its size.
    costly = set() if layout.arrays else _costly_outputs(outputs, trace.parameters)
    cheap = {slot: value for slot, value in outputs.items() if costly and slot not in costly}
    functions = {**trace.functions, "cheap_outputs": cheap, "check": {unmet: trace.unmet}}
    writer = CLoopWriter if layout.arrays else CWriter
    stepping = writer(functions, trace.stages, unmet + 1)
    # It is written apart, so that co-simulation works out nothing that it does not need.
    exchange = _exchange_writer(trace, stepping)
    bucket_count, buckets = _hash_table(trace, costly)
    constants = {name: getattr(slots, name) for name in _SHARED_SLOTS} | {
        "STORED_SLOTS": layout.size,
        "ALL_SLOTS": exchange.size,
        "UNMET_SLOT": unmet,
        "NAMING_BASE": NAMING_BASE,
        "HAS_COSTLY_OUTPUTS": int(bool(costly)),
        "BUCKETS": bucket_count,
        "DATA_SIZE": data_size,
        "STATE_COUNT": len(continuous.derivatives),
        "DERIVATIVES": continuous.derivatives.start,
        "INDICATOR_COUNT": len(continuous.indicators),
        "INDICATORS": continuous.indicators.start,
        "AGAIN": continuous.again,
        "NEXT_TIME": continuous.next_time,
        "TANGENTS": continuous.tangents,
        "MOST_ROUNDS": MOST_ROUNDS,
    }
    bodies = stepping.bodies | exchange.bodies
    model = render(
        "model.c.j2",
        name=layout.model.__name__,
        guid=guid,
        constants=constants,
        tolerances=(slots.TIGHTEST_TOLERANCE, slots.LOOSEST_TOLERANCE),
        buckets=buckets,
        texts={
            "REQUIREMENTS": [message for message, _ in layout.requirements],
            "COMPLAINTS": trace.kernel.complaints,
        },
        states=trace.kernel.integrated,
        defaults=[literal(value) for value in layout.defaults()],
        tables=stepping.tables | exchange.tables,
        index_tables=stepping.index_tables | exchange.index_tables,
        not_finite_hint=trace.kernel.roots.hint,
        loops=stepping.loops | exchange.loops,
        pieces=stepping.pieces | exchange.pieces,
        longest_inlined=_LONGEST_INLINED,
        optimised={name: lines for name, lines in bodies.items() if name in _OPTIMISED},
        unoptimised={name: lines for name, lines in bodies.items() if name not in _OPTIMISED},
    )
    headers = sorted(Path(__file__).with_name("c").glob("*.h"))
    files = {f"{layout.model.__name__}.c": model.encode()}
    return files | {header.name: header.read_bytes() for header in headers}


def binaries(name: str, sources: dict[str, bytes], targets: Sequence[Target]) -> dict[str, bytes]:
    """Compiles an FMU's libraries, and returns them by their paths in it.

    Args:
        name: The model's identifier. `NAME.c` is the file that is compiled.
        sources: The content of each C file and header, by its name.
        targets: The kinds of machine to compile for.
    """
    main = f"{name}.c"
    in_parts = len(sources[main]) >= _LEAST_IN_PARTS
    libraries: dict[str, list[bytes]] = {}
    for each in targets:
        path = f"binaries/{each.folder}/{name}{each.suffix}"
        library = compile_library(sources, main, each, in_parts=in_parts)
        libraries.setdefault(path, []).append(library)
    # FMI 2.0 has one folder for macOS, whatever the processor.
    return {
        path: found[0] if len(found) == 1 else universal(found) for path, found in libraries.items()
    }
