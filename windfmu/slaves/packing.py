"""Builds a slave's FMU, at most once for the same files."""

from functools import cache
from pathlib import Path
from xml.etree.ElementTree import Element, indent, tostring

from windfmu.cache import cached, digest
from windfmu.fmu.archives import zipped
from windfmu.fmu.compiler import package_folder
from windfmu.fmu.recipe import guid_of

from .description import described
from .finding import SlaveSource
from .manifest import MANIFEST_NAME

_HERE = Path(__file__).parent
_ENTRY = '''\
"""pythonfmu's entry point. The model as it was written is in model/."""

from {package} import wrapper


class Entry(wrapper.Wrapper):
    # pythonfmu drops a reference to this module's globals at each instantiation.
    # A method defined here holds one in its place.
    def __init__(self, **options):
        super().__init__({name!a}, {file!a}, {modules!a}, **options)
'''
_LIMITS = """\
It was built with pythonfmu, for CPython 3.11 or later. A Python host such as FMPy can run it. Any
other host crashes or cannot load it, unless libpython is loaded first (on Linux, with LD_PRELOAD),
and packages with compiled code, such as numpy, may fail there even so.
It has binaries for 64-bit Linux (glibc 2.32 or later) and Windows, and none for macOS.
"""


@cache
def _pythonfmu_files() -> dict[str, bytes]:
    """pythonfmu's modules and binaries, by their paths in its package."""
    folder = package_folder("pythonfmu")
    patterns = ["*.py", *(f"resources/binaries/*/*.{end}" for end in ("so", "dll", "dylib"))]
    files = sorted(file for pattern in patterns for file in folder.glob(pattern))
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


@cache
def _exporter_digest() -> str:
    """A hash of the code that goes into a slave's FMU, or decides what does."""
    own = [file.read_bytes() for file in sorted(_HERE.glob("*.py"))]
    return digest(*own, *_pythonfmu_files().values())


def _files(source: SlaveSource, description: Element, key: str) -> dict[str, bytes]:
    """The FMU's entries, by their paths."""
    # FMUs in one process share sys.modules, so the names have to differ when the content does.
    package = f"windfmu_{key[:16]}"
    packages = source.packages()
    entry = _ENTRY.format(
        package=package, name=source.name, file=source.path.name, modules=source.modules()
    )
    resources = {f"model/{name}": content for name, content in source.needs.files.items()}
    resources |= {
        "slavemodule.txt": f"{package}_entry".encode(),
        f"{package}_entry.py": entry.encode(),
        f"{package}/__init__.py": b"",
        f"{package}/enclosure.py": (_HERE / "enclosure.py").read_bytes(),
        f"{package}/wrapper.py": (_HERE / "wrapper.py").read_bytes(),
        MANIFEST_NAME: packages.to_bytes(),
    }
    files = {f"resources/{name}": content for name, content in resources.items()}
    for name, content in _pythonfmu_files().items():
        path = Path(name)
        if path.suffix == ".py":
            files[f"resources/pythonfmu/{name}"] = content
        else:
            files[f"binaries/{path.parent.name}/{source.name}{path.suffix}"] = content
    description.set("guid", guid_of(key))
    indent(description)
    files["modelDescription.xml"] = tostring(description, "UTF-8", xml_declaration=True)
    needs = f"The model {source.name} needs {packages}.\n\n{_LIMITS}"
    files["documentation/externalDependencies.txt"] = needs.encode()
    return files


def built_slave(source: SlaveSource) -> Path:
    """Builds a slave's FMU unless the cache has it, and returns its path there.

    The slave is instantiated either way, so a missing package shows before a run.
    """
    description = described(source)
    files = source.needs.files
    chosen = (source.name, source.path.name, tostring(description))
    key = digest(_exporter_digest(), *chosen, *files, *files.values())
    return cached(key, f"{source.name}.fmu", lambda: zipped(_files(source, description, key)))
