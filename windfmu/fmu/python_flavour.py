"""The files of a python FMU: pythonfmu's binaries and package, and the trace as Python."""

from functools import cache
from pathlib import Path

from windfmu.tracing.arrays.loop_writer import PythonLoopWriter
from windfmu.tracing.python_writer import PythonWriter
from windfmu.tracing.trace import Trace

from .compiler import package_folder
from .sources import ModelSource
from .templating import render

_KIT = Path(__file__).parents[1] / "component"
_RUNTIME = [_KIT / f"{name}.py" for name in ("instance", "operations", "slots", "variable")]


@cache
def _pythonfmu_files(pattern: str) -> dict[Path, bytes]:
    return {file: file.read_bytes() for file in sorted(package_folder("pythonfmu").glob(pattern))}


def pythonfmu_entries(name: str) -> dict[str, bytes]:
    """pythonfmu's modules and binaries, by their paths in the FMU of the model with this name."""
    modules = _pythonfmu_files("*.py")
    entries = {f"resources/pythonfmu/{file.name}": content for file, content in modules.items()}
    for suffix in ("so", "dll", "dylib"):
        for file, content in _pythonfmu_files(f"resources/binaries/*/*.{suffix}").items():
            entries[f"binaries/{file.parent.name}/{name}.{suffix}"] = content
    return entries


def _traced(trace: Trace, guid: str) -> str:
    """The source of the module that holds the model's traced functions."""
    layout = trace.layout
    unmet_slot = layout.size
    functions = {**trace.functions, "check": {unmet_slot: trace.unmet}}
    writer = PythonLoopWriter if layout.arrays else PythonWriter
    written = writer(functions, trace.stages, unmet_slot + 1)
    facts = {
        "variables": trace.variables(exchange=False),
        "defaults": layout.defaults() + [0.0] * (written.size - layout.size),
        "requirements": [message for message, _ in layout.requirements],
        "complaints": trace.kernel.complaints,
        "unmet_slot": unmet_slot,
        "not_finite_hint": trace.kernel.roots.hint,
    }
    return render(
        "traced.py.j2",
        name=layout.model.__name__,
        guid=ascii(guid),
        tables=written.tables | written.index_tables,
        loops=written.loops,
        bodies=written.bodies,
        facts={key: ascii(value) for key, value in facts.items()},
    )


def python_files(source: ModelSource, trace: Trace, guid: str) -> dict[str, bytes]:
    """The entries of a python FMU by their paths, but for its description and its data.

    Args:
        source: The model as it was written, which goes along for the reader.
        trace: The traced model, which is what runs.
        guid: The GUID of its description.
    """
    # FMUs in one process share sys.modules, so the names have to differ when the content does.
    package = "windfmu_" + guid.strip("{}").replace("-", "")[:16]
    files = {f"source/{path}": content for path, content in source.files.items()}
    files |= {f"{package}/{module.name}": module.read_bytes() for module in _RUNTIME}
    slave = Path(__file__).with_name("slave.py").read_text(encoding="utf-8")
    texts = {
        "slavemodule.txt": f"{package}_entry",
        f"{package}_entry.py": render("entry.py.j2", package=package),
        f"{package}/__init__.py": "",
        f"{package}/slave.py": slave.replace("from windfmu.component.", "from ."),
        f"{package}/traced.py": _traced(trace, guid),
    }
    files |= {name: text.encode() for name, text in texts.items()}
    files = {f"resources/{name}": content for name, content in files.items()}
    files |= pythonfmu_entries(source.name)
    needs = render("externalDependencies.txt").encode()
    return files | {"documentation/externalDependencies.txt": needs}
