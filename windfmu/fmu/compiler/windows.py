"""Links a library for Windows against the system's own, with none of MinGW's runtime.

The linker needs an import library for each of the system's DLLs. They are made here, from the names
of the functions that our C calls. `c/windows_support.c` has the few that Windows lacks.
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from windfmu.cache import cached, digest

from .zig import ToolError, Zig

# All but the first are the Universal C Runtime, which is a part of Windows 10 and later.
_IMPORTS = {
    "KERNEL32": (
        "FreeLibrary GetProcAddress LoadLibraryExW MultiByteToWideChar QueryPerformanceCounter "
        "QueryPerformanceFrequency Sleep SwitchToThread"
    ),
    "api-ms-win-crt-heap-l1-1-0": "calloc free malloc realloc",
    "api-ms-win-crt-math-l1-1-0": (
        "acos asin atan atan2 ceil copysign cos erf exp exp2 expm1 fabs floor fmax fmin fmod "
        "ldexp llrint llround log nearbyint nextafter pow rint round sin sqrt tan tanh trunc"
    ),
    "api-ms-win-crt-private-l1-1-0": "memchr memcmp memcpy memmove strchr strrchr strstr",
    "api-ms-win-crt-stdio-l1-1-0": "__stdio_common_vsprintf _wfopen fclose fread",
    "api-ms-win-crt-string-l1-1-0": "memset strcat strcmp strcpy strlen strncmp strncpy",
}
_OWN_DIGEST = digest(Path(__file__).read_bytes())  # on import, so that it is of the code that runs
_SUPPORT = Path(__file__).with_name("c") / "windows_support.c"
# An object file with one of these names has code to run on loading, which takes MinGW's runtime.
_RUN_ON_LOADING = (b"DllMain", b".ctors", b".dtors", b".CRT$")
_LINKER_OPTIONS = (
    "-lldmingw",  # reads object files as MinGW's compilers write them
    "-dll",
    "-noentry",
    "-nodefaultlib",
    "-auto-import:no",  # it relies on the runtime
    "-exclude-all-symbols",  # exports only what the C marks
    "-opt:ref",  # drops what is never called
    "-Brepro",  # a hash in place of the time, so that builds are the same byte for byte
)


def import_library(zig: Zig, dll: str, functions: str) -> bytes:
    """Writes the import library `DLL.lib` into zig's folder, and returns its content.

    Args:
        zig: The tools.
        dll: The DLL's name, without its suffix.
        functions: The names of the functions to import, with spaces between them.
    """
    lines = [f"LIBRARY {dll}.dll", "EXPORTS", *functions.split(), ""]
    (zig.folder / f"{dll}.def").write_text("\n".join(lines), "ascii")
    library = f"{dll}.lib"
    return zig.make(library, "dlltool", "-m", "i386:x86-64", "-d", f"{dll}.def", "-l", library)


def _support_object(zig: Zig, source: bytes) -> bytes:
    (zig.folder / "windows-support.c").write_bytes(source)
    # Without builtins, or the compiler would turn the body of sincos into a call of sincos.
    options = ("-c", "-fno-builtin", "-ffunction-sections")
    return zig.compile("windows-support.c", "windows-support.obj", *options)


def _linker_inputs(zig: Zig) -> list[Path]:
    """The files that every library is linked with. They are made once, and kept in the cache."""
    source = _SUPPORT.read_bytes()
    key = digest(source, _OWN_DIGEST)
    paths = [cached(key, "windows-support.obj", partial(_support_object, zig, source))]
    for dll, functions in _IMPORTS.items():
        paths.append(cached(key, f"{dll}.lib", partial(import_library, zig, dll, functions)))
    return paths


def windows_library(
    zig: Zig, main: str, library: str, macros: Sequence[str] = (), objects: Sequence[str] = ()
) -> bytes:
    """Compiles and links a DLL for x86-64.

    Args:
        zig: The tools, in the folder of the sources.
        main: The one C file to compile.
        library: The DLL's name.
        macros: The compiler's options that define macros for that file.
        objects: Further object files to link, in zig's folder.

    Raises:
        ToolError: If the C needs more than the functions that are listed here.
    """
    compiled = zig.compile(main, "main.obj", "-c", *macros)
    if any(name in compiled for name in _RUN_ON_LOADING):
        raise ToolError(f"{main} has code that runs on loading")
    inputs = [*objects, *map(str, _linker_inputs(zig))]
    return zig.make(library, "lld-link", *_LINKER_OPTIONS, f"-out:{library}", "main.obj", *inputs)
