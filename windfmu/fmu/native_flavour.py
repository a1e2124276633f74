"""The files of a native FMU: the traced model inside the C shell."""

import sys
from collections.abc import Sequence
from pathlib import Path

from windfmu.component import layout as slots
from windfmu.component.kernel import STUCK_MESSAGE
from windfmu.component.variable import Variable
from windfmu.tracing.c_writer import Functions, literal
from windfmu.tracing.trace import Trace

from .compiler import Target, compile_library, universal
from .templating import render

_KINDS = {"Real": "REAL", "Integer": "INTEGER", "Enumeration": "INTEGER", "Boolean": "BOOLEAN"}
_SHARED_SLOTS = ("TIME", "BEGIN", "LENGTH", "DONE", "ATTEMPTS", "STUCK")


def _entry(variable: Variable, computed: bool) -> tuple[Variable, str, str, str, str]:
    role = "OUTPUT" if computed else variable.causality.upper().replace("OUTPUT", "STATE")
    lowest = max(variable.bounds.lowest, -sys.float_info.max)
    highest = min(variable.bounds.highest, sys.float_info.max)
    return variable, _KINDS[variable.kind], role, literal(lowest + 0.0), literal(highest + 0.0)


def c_sources(trace: Trace, guid: str, data_size: int) -> dict[str, bytes]:
    """The C files by name. The one named after the model includes the rest."""
    layout, functions = trace.layout, Functions(trace)
    size = 1 << (3 * len(layout.variables)).bit_length()
    buckets = {}
    # Inputs and outputs go in first, so that the search for them is the shortest.
    for variable in sorted(layout.variables.values(), key=lambda v: v.causality == "parameter"):
        bucket = variable.reference % size
        while bucket in buckets:
            bucket = (bucket + 1) % size
        buckets[bucket] = _entry(variable, variable.slot in layout.computed)
    model = render(
        "model.c.j2",
        name=layout.model.__name__,
        guid=guid,
        stuck_message=STUCK_MESSAGE,
        constants={name: getattr(slots, name) for name in _SHARED_SLOTS}
        | {"STORED_SLOTS": layout.size, "ALL_SLOTS": functions.size}
        | {"UNMET_SLOT": functions.unmet_slot, "BUCKETS": size, "DATA_SIZE": data_size},
        buckets=buckets,
        requirements=[message for message, _ in layout.requirements],
        defaults=[literal(value) for value in layout.defaults()],
        tables=functions.tables,
        bodies=functions.bodies,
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
