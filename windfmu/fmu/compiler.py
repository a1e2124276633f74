"""Compiles C to a shared library with the compiler that the ziglang package carries."""

import importlib.metadata
import os
import platform
import re
import struct
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from windfmu.cache import cache_folder
from windfmu.errors import RunError

_QUIET_TIME = 3.0  # s that a first compilation may take before it is announced
_DOT_INTERVAL = 2.0  # s between the dots that show it to be alive
_LONGEST_COMPLAINT = 2000  # characters of the compiler's output that an error repeats
_ANNOUNCING = threading.Lock()  # so that builds side by side share one line
# An error in our C. One at line 1, column 1 is how the compiler reports a fault of its own.
_SOURCE_ERROR = re.compile(r"\.[ch]:(?!1:1:)\d+:\d+: error")


@dataclass(frozen=True)
class Target:
    """A kind of machine to compile for.

    Attributes:
        folder: Its folder under binaries/, as FMI 2.0 names it.
        triple: Its processor, system and C library, as zig names them.
        suffix: The suffix of its shared libraries.
    """

    folder: str
    triple: str
    suffix: str


LINUX = Target("linux64", "x86_64-linux-gnu.2.17", ".so")
WINDOWS = Target("win64", "x86_64-windows-gnu", ".dll")
MACOS = Target("darwin64", "aarch64-macos.11.0", ".dylib")
INTEL_MACOS = Target("darwin64", "x86_64-macos.11.0", ".dylib")
EVERY_TARGET = (LINUX, WINDOWS, INTEL_MACOS, MACOS)


def host() -> Target:
    """The kind of machine that this is."""
    target = {"win32": WINDOWS, "darwin": MACOS}.get(sys.platform, LINUX)
    processor = "aarch64" if platform.machine().lower() in ("arm64", "aarch64") else "x86_64"
    return Target(target.folder, f"{processor}-{target.triple.partition('-')[2]}", target.suffix)


def package_folder(name: str) -> Path:
    """Where a package is installed. An import could find the copy inside a loaded FMU instead."""
    return Path(str(importlib.metadata.distribution(name).locate_file(name)))


@contextmanager
def _showing_progress(target: Target, marker: Path) -> Iterator[None]:
    """Shows on standard error that a target's first compilation, which is slow, is alive.

    Args:
        target: What is compiled for.
        marker: A file that exists once the target has been compiled for.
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


def compile_library(sources: Mapping[str, bytes], main: str, target: Target) -> bytes:
    """Compiles a shared library, against the FMI headers that FMPy ships.

    Args:
        sources: The content of each C file and header, by its name.
        main: The one file to compile, which includes the rest.
        target: The kind of machine that it is for.

    Raises:
        RunError: If the C has an error, or the compiler does not work here.
    """
    try:
        return _compiled(sources, main, target, cache_folder() / "zig")
    except RunError:  # the compiler's own cache may be damaged
        return _compiled(sources, main, target, cache_folder() / "zig-spare")


def _command(main: str, library: str, target: Target) -> list[str]:
    command = [sys.executable, "-m", "ziglang", "cc", "-target", target.triple]
    command += ["-shared", "-fPIC", "-O2", "-s", "-g0", "-fvisibility=hidden", "-fno-math-errno"]
    command += ["-fomit-frame-pointer", "-fno-stack-protector"]
    command.append("-ffp-contract=off")  # fused multiply-add would round differently from Python
    if target.triple.startswith("x86_64"):
        command.append("-mcpu=x86_64_v2")  # inlines floor
    command += ["-DDISABLE_PREFIX", "-I", str(package_folder("fmpy") / "c-code")]
    return [*command, main, "-o", library, "-lm"]


def _compiled(sources: Mapping[str, bytes], main: str, target: Target, zig_cache: Path) -> bytes:
    library = Path(main).stem + target.suffix
    marker = zig_cache / f"used-{target.triple}"
    zig_cache.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="build-", dir=zig_cache) as folder:
        for name, content in sources.items():
            Path(folder, name).write_bytes(content)
        caches = {"ZIG_GLOBAL_CACHE_DIR": str(zig_cache), "ZIG_LOCAL_CACHE_DIR": folder}
        try:
            with _showing_progress(target, marker):
                done = subprocess.run(
                    _command(main, library, target),
                    cwd=folder,
                    env=os.environ | caches,
                    stdin=subprocess.DEVNULL,
                    capture_output=True,
                    check=False,
                )
            complaint = done.stderr.decode(errors="replace").strip()[-_LONGEST_COMPLAINT:]
        except OSError as error:
            complaint = str(error)
        if _SOURCE_ERROR.search(complaint):
            raise RunError(f"compiling {main} for {target.triple} failed:\n{complaint}")
        if not Path(folder, library).exists():
            first_line = complaint.partition("\n")[0]
            cause = first_line.rpartition("error: ")[2] or "it wrote no library"
            raise RunError(
                f"the C compiler of the package ziglang does not work on this machine ({cause}); "
                "use --flavour python, or native FMUs that were built elsewhere"
            )
        marker.touch()
        return Path(folder, library).read_bytes()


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
