"""What an FMU's binaries and Python code need, read from the files without loading them."""

import ast
import os
import platform
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from windfmu.master.adapters.libraries import missing_functions, missing_library, missing_version
from windfmu.system.python_code import imported_names

_PROCESSORS = {  # our name for each, and those of the file formats and of `platform`
    "x86_64": ("EM_X86_64", "IMAGE_FILE_MACHINE_AMD64", "AMD64"),
    "x86": ("EM_386", "IMAGE_FILE_MACHINE_I386", "i386", "i686"),
    "aarch64": ("EM_AARCH64", "IMAGE_FILE_MACHINE_ARM64", "ARM64", "arm64"),
}
_SYSTEM_FOLDERS = ("/lib", "/lib64", "/usr/lib", "/usr/lib64")


def _processor(name: str) -> str:
    return next((ours for ours, theirs in _PROCESSORS.items() if name in theirs), name)


@dataclass
class Binary:
    """What a shared library's file says of it.

    Attributes:
        system: Its operating system, as `sys.platform` names it.
        processors: Those that it has code for.
        libraries: The other libraries that it needs.
        exports: The names that it offers, or None where they were not read.
        glibc: The oldest version of glibc that it runs with, if it needs any.
        search_path: The folders that it names to the loader.
        calls_python: Whether it calls Python's C API.
        versions: The symbol versions that it needs, by library.
    """

    system: str
    processors: list[str]
    libraries: list[str]
    exports: set[str] | None = None
    glibc: tuple[int, ...] = ()
    search_path: list[str] = field(default_factory=list)
    calls_python: bool = False
    versions: dict[str, list[str]] = field(default_factory=dict)

    def __str__(self) -> str:
        needs = list(self.libraries)
        if self.glibc:
            needs.insert(0, f"glibc {_dotted(self.glibc)} or later")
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
        imported = [name for name, here in defined.items() if not here]
        return Binary(
            "linux",
            processors=[_processor(elf["e_machine"])],
            libraries=[tag["needed"] for tag in tags if "needed" in tag],
            exports={name for name, here in defined.items() if here},
            glibc=max(glibc, default=()),
            search_path=[folder for each in paths for folder in each.split(":")],
            calls_python=any(re.match(r"_?Py[A-Z_]", name) for name in imported),
            versions=versions,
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
    """Reads a library for Linux, Windows or macOS. For any other file it returns None."""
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
    """The symbol versions among those needed that a library does not define, the newest last."""
    from elftools.elf.elffile import ELFFile
    from elftools.elf.gnuversions import GNUVerDefSection

    needed = [name for name in needed if not name.startswith("GLIBC_")]  # which has its own message
    if not needed:
        return []
    with suppress(Exception), library.open("rb") as file:  # the parser raises many unrelated types
        for section in ELFFile(file).iter_sections():
            if isinstance(section, GNUVerDefSection):
                offered = {next(names).name for _, names in section.iter_versions()}
                return sorted({*needed} - offered, key=_version)
    return []


def _is_file(path: Path) -> bool:
    with suppress(OSError):  # a binary may name a folder that is closed to us
        return path.is_file()
    return False


def _search_folders(binary: Binary, folder: Path) -> list[Path]:
    """Where the Linux loader looks for what a binary in a folder needs, besides its register."""
    places = [re.sub(r"\$\{?ORIGIN\}?", ".", each) for each in binary.search_path]
    places += [*filter(None, os.environ.get("LD_LIBRARY_PATH", "").split(":")), *_SYSTEM_FOLDERS]
    places.append(f"{sys.base_prefix}/lib")
    return [folder / place for place in places]


def _not_found(name: str, folder: Path) -> str:
    if _is_file(folder / name):
        cause = f"it ships {name}, but does not look for it in its own folder"
        return f"{cause}; ask for a build with the run path $ORIGIN"
    return missing_library(name)


def _linux_obstacles(binary: Binary, folder: Path, seen: set[str]) -> list[str]:
    """What the loader would miss for a binary, and for those that the FMU ships for it.

    Args:
        binary: The binary.
        folder: Its folder.
        seen: The libraries that have been looked at, to which it adds.
    """
    found = []
    libc, have = platform.libc_ver()
    if libc == "glibc" and binary.glibc > _version(have):
        need = f"it needs glibc {_dotted(binary.glibc)}, and this machine has {have}"
        found.append(f"{need}; ask for a build on an older Linux")
    places, registered = _search_folders(binary, folder), _registered_libraries()
    for name in binary.libraries:
        if name in seen:
            continue
        seen.add(name)
        candidates = [folder / name] if "/" in name else [place / name for place in places]
        path = next(filter(_is_file, candidates), None)
        if path is None and registered is None:
            continue  # the loader may know it, but cannot be asked
        library = path or (registered or {}).get(name)
        if library is None:
            found.append(_not_found(name, folder))
            continue
        lacking = _lacking_versions(Path(library), binary.versions.get(name, []))
        if lacking:
            found.append(missing_version(name, lacking[-1]))
        if path and path.is_relative_to(folder):
            shipped = read_binary(path)
            if shipped:
                found += _linux_obstacles(shipped, path.parent, seen)
    return found


def obstacles(binary: Binary | None, path: Path, functions: list[str]) -> list[str]:
    """Why this machine could not load an FMU's binary, a cause with its remedy for each reason.

    Args:
        binary: What `read_binary` found.
        path: Its file, in the unpacked FMU.
        functions: The FMI functions that it has to offer.
    """
    if binary is None or binary.system != sys.platform:
        return [f"{path.name} is not a shared library for this system; ask for a new copy"]
    here = _processor(platform.machine())
    if here not in binary.processors:
        return [f"its binary is for {binary.processors[0]}, not for {here}; ask for one"]
    found = _linux_obstacles(binary, path.parent, set()) if binary.system == "linux" else []
    if binary.exports is not None and not binary.exports.issuperset(functions):
        found.append(missing_functions(sorted({*functions} - binary.exports)))
    return found


def _sure_imports(resources: Path, trees: dict[Path, ast.Module]) -> set[str]:
    """The modules that an FMU's start is sure to import: those at the top of any that it does."""
    entry = (resources / "slavemodule.txt").read_text("utf-8", "replace").strip()
    sure, waiting = {entry}, [entry]
    while waiting:
        name = waiting.pop()
        for path in (resources / f"{name}.py", resources / name / "__init__.py"):
            if path in trees:
                new = imported_names(trees[path].body) - sure
                waiting += new
                sure |= new
    return sure


def python_packages(resources: Path) -> tuple[list[str], list[str]]:
    """What a pythonfmu FMU imports but does not hold, and those that its start would miss here."""
    own = {path.stem for path in resources.iterdir()} | sys.stdlib_module_names
    is_ours = any(name.startswith("windfmu_") for name in own)
    trees = {}
    for path in resources.rglob("*.py"):
        top = path.relative_to(resources).parts[0]
        is_only_to_read = is_ours and top == "source"
        if not top.startswith("pythonfmu") and not is_only_to_read:
            with suppress(SyntaxError, ValueError, RecursionError):
                trees[path] = ast.parse(path.read_bytes())
    every = imported_names(node for tree in trees.values() for node in ast.walk(tree)) - own
    needed = _sure_imports(resources, trees) & every
    absent = [name for name in needed if name not in sys.modules and not find_spec(name)]
    return sorted(every), sorted(absent)
