"""Builds a slave's FMU, at most once for the same files."""

from pathlib import Path
from xml.etree.ElementTree import Element, indent, tostring

from windfmu.cache import cached, digest
from windfmu.fmu.archives import zipped
from windfmu.fmu.python_flavour import pythonfmu_entries
from windfmu.fmu.recipe import guid_of

from .description import described
from .finding import SlaveSource
from .manifest import MANIFEST_NAME

# They are read on import, since an upgrade may replace the files while this code still runs.
_EMBEDDED = {
    name: Path(__file__).with_name(name).read_bytes() for name in ("enclosure.py", "wrapper.py")
}
_NO_KEY = digest()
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
        **{f"{package}/{name}": content for name, content in _EMBEDDED.items()},
        MANIFEST_NAME: packages.to_bytes(),
    }
    files = {f"resources/{name}": content for name, content in resources.items()}
    files |= pythonfmu_entries(source.name)
    description.set("guid", guid_of(key))
    indent(description)
    files["modelDescription.xml"] = tostring(description, "UTF-8", xml_declaration=True)
    needs = f"The model {source.name} needs {packages}.\n\n{_LIMITS}"
    files["documentation/externalDependencies.txt"] = needs.encode()
    return files


def built_slave(source: SlaveSource) -> Path:
    """Builds a slave's FMU unless the cache has it, and returns its path there.

    The slave's file is run either way, as a traced model's is. Only that tells which variables it
    registers, which may follow a package, the environment or a file outside its folder.
    """
    description = described(source)
    # The key is a hash of the entries that hold it, so they are written first without one.
    entries = _files(source, description, _NO_KEY)
    key = digest(*entries, *entries.values())
    return cached(key, f"{source.name}.fmu", lambda: zipped(_files(source, description, key)))
