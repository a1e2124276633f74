"""Builds shared libraries, without zig's C runtime wherever the C can do without it.

Zig builds that runtime on its first use, which takes seconds for Linux and minutes for Windows. Our
own C needs only the system's libraries, so the runtime is built only for C that fails to link.
"""

import struct
import sys
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from windfmu.cache import cache_folder
from windfmu.errors import RunError

from .targets import LINUX, WINDOWS, Target
from .windows import windows_library
from .zig import ToolError, Zig, zig_with

_QUIET_TIME = 3.0  # s that a first compilation may take before it is announced
_DOT_INTERVAL = 2.0  # s between the dots that show it to be alive
_ANNOUNCING = threading.Lock()  # so that builds side by side share one line


@contextmanager
def _showing_progress(target: Target, marker: Path) -> Iterator[None]:
    """Shows on standard error that the first build of a C runtime, which is slow, is alive.

    Args:
        target: What is compiled for.
        marker: A file that exists once the target's runtime has been built.
    """
    finished, began = threading.Event(), time.monotonic()

    def announce() -> None:
        if marker.exists() or finished.wait(_QUIET_TIME):
            return
        if not _ANNOUNCING.acquire(blocking=False):
            return
        what = f"Building the C runtime for {target.folder}, which is needed once "
        print(what, end="", file=sys.stderr, flush=True)
        while not finished.wait(_DOT_INTERVAL):
            print(".", end="", file=sys.stderr, flush=True)
        print(f" {time.monotonic() - began:.0f} s", file=sys.stderr, flush=True)
        _ANNOUNCING.release()

    announcer = threading.Thread(target=announce, daemon=True)
    announcer.start()
    try:
        yield
    finally:
        finished.set()
        announcer.join()


def compile_library(
    sources: Mapping[str, bytes], main: str, target: Target, *, in_parts: bool = False
) -> bytes:
    """Compiles a shared library, against the FMI headers that FMPy ships.

    Args:
        sources: The content of each C file and header, by its name.
        main: The one file to compile, which includes the rest.
        target: The kind of machine that it is for.
        in_parts: Whether to compile that file twice: without optimisation and with the macro
            UNOPTIMISED_PART, and then as usual with OPTIMISED_PART. That takes less time than
            turning the optimiser off for single functions, which skips only some of its work.

    Raises:
        RunError: If the C has an error, or the compiler does not work here.
    """
    try:
        return _compiled(sources, main, target, in_parts, cache_folder() / "zig")
    except RunError:  # the compiler's own cache may be damaged
        return _compiled(sources, main, target, in_parts, cache_folder() / "zig-spare")


def _compiled(
    sources: Mapping[str, bytes], main: str, target: Target, in_parts: bool, zig_cache: Path
) -> bytes:
    library = Path(main).stem + target.suffix
    with zig_with(sources, target, zig_cache) as zig, suppress(ToolError):
        return _without_runtime(zig, main, library, in_parts)
    marker = zig_cache / f"used-{target.triple}"
    with zig_with(sources, target, zig_cache) as zig, _showing_progress(target, marker):
        content = zig.compile(main, library, "-shared", "-lm")
    marker.touch()
    return content


def _without_runtime(zig: Zig, main: str, library: str, in_parts: bool) -> bytes:
    """Builds a library that calls only the system's, or raises a ToolError."""
    macros, objects = [], []
    if in_parts:
        macros, objects = ["-DOPTIMISED_PART"], ["unoptimised.o"]
        # Zig would take a plain -O0 for a debug build, and add checks that need its runtime.
        zig.compile(main, "unoptimised.o", "-c", "-DUNOPTIMISED_PART", "-Xclang", "-O0")
    if zig.target == WINDOWS:
        return windows_library(zig, main, library, macros, objects)
    options = [*macros, *objects, "-shared", "-lm", "-rtlib=none"]
    if zig.target.folder == LINUX.folder:
        options.append("-Wl,-z,defs")  # or a missing function would show only on loading
    return zig.compile(main, library, *options)


def universal(libraries: Sequence[bytes]) -> bytes:
    """Joins macOS libraries into one universal library, laid out as in <mach-o/fat.h>.

    Args:
        libraries: The same library for each processor.
    """
    fat_magic = 0xCAFEBABE
    page_bits = 14  # arm64 maps pages of 16 kB
    page = 2**page_bits
    header = struct.pack(">II", fat_magic, len(libraries))
    body = b""
    for library in libraries:
        body += bytes(-len(body) % page)  # each library starts on a page
        cpu_type, cpu_subtype = struct.unpack_from("<II", library, 4)
        offset = page + len(body)  # the header takes the first page
        header += struct.pack(">5I", cpu_type, cpu_subtype, offset, len(library), page_bits)
        body += library
    return header.ljust(page, b"\0") + body
