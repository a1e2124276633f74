"""What an FMU's binaries and Python code need, read from the files without loading them."""

import ast
import importlib.util
import os
import platform
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from windfmu.master.adapters.libraries import missing_library, missing_version
from windfmu.system.python_code import imported_names

_PROCESSORS = {
    "x86_64": ("EM_X86_64", "IMAGE_FILE_MACHINE_AMD64", "AMD64"),
    "x86": ("EM_386", "IMAGE_FILE_MACHINE_I386", "i386", "i686"),
    "aarch64": ("EM_AARCH64", "IMAGE_FILE_MACHINE_ARM64", "ARM64", "arm64"),
}
_SYSTEM_FOLDERS = ("/lib", "/lib64", "/usr/lib", "/usr/lib64")


def _processor(name: str) -> str:
    return next((ours for ours, theirs in _PROCESSORS.items() if name in theirs), name)


@dataclass
class Binary:
    system: str  # as sys.platform names it
    processors: list[str]
    libraries: list[str]
    exports: set[str] | None = None  # None where they were not read
    glibc: tuple[int, ...] = ()
    search_path: list[str] = field(default_factory=list)
    calls_python: bool = False
    versions: dict[str, list[str]] = field(default_factory=dict)  # that it needs, by library

    def __str__(self) -> str:
        needs = [f"glibc {_dotted(self.glibc)} or later"] * bool(self.glibc) + self.libraries
        return f"{' and '.join(self.processors)}; needs {', '.join(needs) or 'no library'}"


def _dotted(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))


def _version(text: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", text)))


def _read_elf(path: Path) -> Binary:
    from elftools.elf.dynamic import DynamicSegment
    from elftools.elf.elffile import ELFFile
    from elftools.elf.gnuversions import GNUVerNeedSection

    with path.open("rb") as file:
        elf = ELFFile(file)
        dynamic = next(each for each in elf.iter_segments() if isinstance(each, DynamicSegment))
        tags = [vars(tag) for tag in dynamic.iter_tags()]
        defined = {each.name: each["st_shndx"] != "SHN_UNDEF" for each in dynamic.iter_symbols()}
        versions = {
            str(library.name): [version.name for version in needed]
            for section in elf.iter_sections()
            if isinstance(section, GNUVerNeedSection)
            for library, needed in section.iter_versions()
        }
        glibc = [_version(v) for each in versions.values() for v in each if v.startswith("GLIBC_")]
        paths = [tag[key] for tag in tags for key in ("rpath", "runpath") if key in tag]
        return Binary(
            "linux",
            [_processor(elf["e_machine"])],
            [tag["needed"] for tag in tags if "needed" in tag],
            {name for name, here in defined.items() if here},
            max(glibc, default=()),
            [folder for each in paths for folder in each.split(":")],
            any(re.match(r"_?Py[A-Z_]", name) for name, here in defined.items() if not here),
            versions,
        )


def _read_pe(path: Path) -> Binary:
    import pefile

    image = pefile.PE(data=path.read_bytes(), fast_load=True)
    wanted = [pefile.DIRECTORY_ENTRY[f"IMAGE_DIRECTORY_ENTRY_{k}"] for k in ("IMPORT", "EXPORT")]
    image.parse_data_directories(directories=wanted)
    libraries = [each.dll.decode() for each in getattr(image, "DIRECTORY_ENTRY_IMPORT", ())]
    runtime = "the Universal C Runtime"
    libraries = [runtime if name.startswith("api-ms-win-crt") else name for name in libraries]
    symbols = getattr(getattr(image, "DIRECTORY_ENTRY_EXPORT", None), "symbols", ())
    return Binary(
        "win32",
        [_processor(pefile.MACHINE_TYPE[image.FILE_HEADER.Machine])],
        list(dict.fromkeys(libraries)),
        {each.name.decode() for each in symbols if each.name},
        calls_python=any(name.lower().startswith("python") for name in libraries),
    )


def _read_macho(path: Path) -> Binary:
    from macholib.mach_o import CPU_TYPE_NAMES
    from macholib.MachO import MachO

    headers = MachO(str(path), allow_unknown_load_commands=True).headers
    libraries = [name for header in headers for _, _, name in header.walkRelocatables()]
    processors = [_processor(CPU_TYPE_NAMES[each.header.cputype]) for each in headers]
    return Binary("darwin", processors, list(dict.fromkeys(libraries)))


def read_binary(path: Path) -> Binary | None:
    """None for a file that is no shared library."""
    with path.open("rb") as file:
        start = file.read(2)
    with suppress(Exception):  # the parsers raise many unrelated types
        return {b"\x7fE": _read_elf, b"MZ": _read_pe}.get(start, _read_macho)(path)
    return None


@cache
def _registered_libraries() -> dict[str, str] | None:
    """The paths that the Linux loader finds by name, if it can be asked."""
    if not (tool := shutil.which("ldconfig", path=f"/sbin:/usr/sbin:{os.defpath}")):
        return None
    listing = subprocess.run([tool, "-p"], capture_output=True, text=True, check=False).stdout
    found = re.findall(r"^\s+(\S+) \(.* => (.*)$", listing, re.MULTILINE)
    return dict(reversed(found)) or None


def _lacking_versions(library: Path, needed: list[str]) -> list[str]:
    from elftools.elf.elffile import ELFFile
    from elftools.elf.gnuversions import GNUVerDefSection

    needed = [name for name in needed if not name.startswith("GLIBC_")]  # which has its own message
    with suppress(Exception), library.open("rb") as file:  # the parser raises many unrelated types
        for section in ELFFile(file).iter_sections() if needed else ():
            if isinstance(section, GNUVerDefSection):
                offered = {next(names).name for _, names in section.iter_versions()}
                return sorted({*needed} - offered, key=_version)
    return []


def _is_file(path: Path) -> bool:
    with suppress(OSError):  # a binary may name a folder that is closed to us
        return path.is_file()
    return False


def _linux_obstacles(binary: Binary, folder: Path, seen: set[str]) -> list[str]:
    found, (libc, have) = [], platform.libc_ver()
    if libc == "glibc" and binary.glibc > _version(have):
        need = f"it needs glibc {_dotted(binary.glibc)}, and this machine has {have}"
        found.append(f"{need}; ask for a build on an older Linux")
    places = [re.sub(r"\$\{?ORIGIN\}?", ".", each) for each in binary.search_path]
    places += [*filter(None, os.environ.get("LD_LIBRARY_PATH", "").split(":")), *_SYSTEM_FOLDERS]
    places.append(f"{sys.base_prefix}/lib")
    registered = _registered_libraries()
    for name in (name for name in binary.libraries if name not in seen):
        seen.add(name)
        paths = [folder / name] if "/" in name else [folder / place / name for place in places]
        path = next((each for each in paths if _is_file(each)), None)
        if (library := path or (registered or {}).get(name)) and (
            lacking := _lacking_versions(Path(library), binary.versions.get(name, []))
        ):
            found.append(missing_version(name, lacking[-1]))
        if path and path.is_relative_to(folder) and (inner := read_binary(path)):
            found += _linux_obstacles(inner, path.parent, seen)
        elif not path and registered is not None and name not in registered:
            unreachable = "it ships {}, but does not look for it in its own folder; ask for a build"
            unreachable += " with the run path $ORIGIN"
            shipped = _is_file(folder / name)
            found.append(unreachable.format(name) if shipped else missing_library(name))
    return found


def obstacles(binary: Binary | None, path: Path, functions: list[str]) -> list[str]:
    """Why this machine could not load a binary."""
    if binary is None or binary.system != sys.platform:
        return [f"{path.name} is not a shared library for this system; ask for a new copy"]
    if (here := _processor(platform.machine())) not in binary.processors:
        return [f"its binary is for {binary.processors[0]}, not for {here}; ask for one"]
    found = _linux_obstacles(binary, path.parent, set()) if binary.system == "linux" else []
    if binary.exports is not None and (lacking := sorted({*functions} - binary.exports)):
        found.append(f"its binary lacks {', '.join(lacking)}; ask for a new one")
    return found


def python_packages(resources: Path) -> tuple[list[str], list[str]]:
    """What a pythonfmu FMU imports but does not hold, and those that its start would miss here."""
    own = {path.stem for path in resources.iterdir()} | sys.stdlib_module_names
    trees = {}
    for path in resources.rglob("*.py"):
        top = path.relative_to(resources).parts[0]
        is_copy = top == "source" and any(name.startswith("windfmu_") for name in own)  # to read
        if not top.startswith("pythonfmu") and not is_copy:
            with suppress(SyntaxError, ValueError, RecursionError):
                trees[path] = ast.parse(path.read_bytes())
    every = imported_names(node for tree in trees.values() for node in ast.walk(tree)) - own
    # Only an import at the top of a module that the entry module reaches is sure to run.
    sure = {(resources / "slavemodule.txt").read_text("utf-8", "replace").strip()}
    for name in (queue := list(sure)):
        for path in (resources / f"{name}.py", resources / name / "__init__.py"):
            queue += (new := imported_names(trees[path].body if path in trees else ()) - sure)
            sure |= new
    absent = (name for name in sure & every if name not in sys.modules)
    return sorted(every), sorted(name for name in absent if not importlib.util.find_spec(name))
