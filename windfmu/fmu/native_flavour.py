"""The files of a native FMU: the traced model inside the C shell."""

import sys
from collections.abc import Sequence
from pathlib import Path

from windfmu.component import slots
from windfmu.component.variable import Variable
from windfmu.tracing.c_writer import CWriter, literal
from windfmu.tracing.events.location import MOST_ROUNDS
from windfmu.tracing.trace import Trace

from .compiler import Target, compile_library, universal
from .templating import render

_KINDS = {"Real": "REAL", "Integer": "INTEGER", "Enumeration": "INTEGER", "Boolean": "BOOLEAN"}
_SHARED_SLOTS = ("TIME", "ORIGIN", "BEGIN", "LENGTH", "DONE", "ATTEMPTS", "STUCK")


def _entry(variable: Variable, trace: Trace) -> tuple[Variable, str, str, str, str]:
    role = "TUNABLE" if variable.tunable else variable.causality.upper()
    if variable.slot in trace.layout.memories:
        role = "STATE"
    elif variable.causality == "local":
        role = "DERIVATIVE"
    lowest = max(variable.bounds.lowest, -sys.float_info.max)
    highest = min(variable.bounds.highest, sys.float_info.max)
    return variable, _KINDS[variable.kind], role, literal(lowest + 0.0), literal(highest + 0.0)


def c_sources(trace: Trace, guid: str, data_size: int) -> dict[str, bytes]:
    """The C files by name. The one named after the model includes the rest."""
    layout, continuous, variables = trace.layout, trace.exchange, trace.variables(exchange=True)
    unmet = continuous.size
    stepping = CWriter({**trace.functions, "check": {unmet: trace.unmet}}, trace.stages, unmet + 1)
    # It is written apart, so that co-simulation works out nothing that it does not need.
    exchange = CWriter(trace.exchange_functions, {"constants": trace.parameters}, stepping.size)
    size = 1 << (3 * len(variables)).bit_length()
    buckets = {}
    # Inputs and outputs go in first, so that the search for them is the shortest.
    for variable in sorted(variables, key=lambda v: v.causality not in ("input", "output")):
        bucket = variable.reference % size
        while bucket in buckets:
            bucket = (bucket + 1) % size
        buckets[bucket] = _entry(variable, trace)
    constants = {name: getattr(slots, name) for name in _SHARED_SLOTS} | {
        "STORED_SLOTS": layout.size,
        "ALL_SLOTS": exchange.size,
        "UNMET_SLOT": unmet,
        "BUCKETS": size,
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
    model = render(
        "model.c.j2",
        name=layout.model.__name__,
        guid=guid,
        constants=constants,
        buckets=buckets,
        texts={
            "REQUIREMENTS": [message for message, _ in layout.requirements],
            "COMPLAINTS": trace.kernel.complaints,
        },
        states=trace.kernel.integrated,
        defaults=[literal(value) for value in layout.defaults()],
        tables=stepping.tables | exchange.tables,
        bodies=stepping.bodies | exchange.bodies,
    )
    headers = sorted(Path(__file__).with_name("c").glob("*.h"))
    return {f"{layout.model.__name__}.c": model.encode()} | {
        h.name: h.read_bytes() for h in headers
    }


def binaries(name: str, sources: dict[str, bytes], targets: Sequence[Target]) -> dict[str, bytes]:
    libraries: dict[str, list[bytes]] = {}
    for each in targets:
        path = f"binaries/{each.folder}/{name}{each.suffix}"
        libraries.setdefault(path, []).append(compile_library(sources, f"{name}.c", each))
    # FMI 2.0 has one folder for macOS, whatever the processor.
    return {path: universal(found) if found[1:] else found[0] for path, found in libraries.items()}
