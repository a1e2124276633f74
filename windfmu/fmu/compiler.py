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
from subprocess import DEVNULL
from typing import Any

from windfmu.cache import cache_folder
from windfmu.errors import RunError

_QUIET_TIME = 3.0  # s
_TELLING = threading.Lock()


@dataclass(frozen=True)
class Target:
    folder: str  # under binaries/, as FMI 2.0 names it
    triple: str
    suffix: str


LINUX = Target("linux64", "x86_64-linux-gnu.2.17", ".so")
WINDOWS = Target("win64", "x86_64-windows-gnu", ".dll")
MACOS = Target("darwin64", "aarch64-macos.11.0", ".dylib")
INTEL_MACOS = Target("darwin64", "x86_64-macos.11.0", ".dylib")
EVERY_TARGET = (LINUX, WINDOWS, INTEL_MACOS, MACOS)


def host() -> Target:
    target = {"win32": WINDOWS, "darwin": MACOS}.get(sys.platform, LINUX)
    processor = "aarch64" if platform.machine().lower() in ("arm64", "aarch64") else "x86_64"
    return Target(target.folder, f"{processor}-{target.triple.partition('-')[2]}", target.suffix)


def package_folder(name: str) -> Path:
    """Where a package is installed. An import could find the copy inside a loaded FMU instead."""
    return Path(str(importlib.metadata.distribution(name).locate_file(name)))


@contextmanager
def _patience(target: Target, used: Path) -> Iterator[None]:
    """Shows on standard error that a target's first compilation is alive. `used` marks its end."""
    over, began = threading.Event(), time.monotonic()

    def tell() -> None:
        if used.exists() or over.wait(_QUIET_TIME) or not _TELLING.acquire(blocking=False):
            return
        what = f"Building the C runtime for {target.folder}, which is needed once "
        print(what, end="", file=sys.stderr, flush=True)
        while not over.wait(2.0):
            print(".", end="", file=sys.stderr, flush=True)
        print(f" {time.monotonic() - began:.0f} s", file=sys.stderr, flush=True)
        _TELLING.release()

    teller = threading.Thread(target=tell, daemon=True)
    teller.start()
    try:
        yield
    finally:
        over.set()
        teller.join()


def compile_library(sources: Mapping[str, bytes], main: str, target: Target) -> bytes:
    """The library built from the file `main` among the sources. The FMI headers are FMPy's."""
    try:
        return _compiled(sources, main, target, cache_folder() / "zig")
    except RunError:  # the compiler's own cache may be damaged
        return _compiled(sources, main, target, cache_folder() / "zig-spare")


def _compiled(sources: Mapping[str, bytes], main: str, target: Target, zig_cache: Path) -> bytes:
    library = Path(main).stem + target.suffix
    command = [
        *(sys.executable, "-m", "ziglang", "cc", "-target", target.triple),
        *("-shared", "-fPIC", "-O2", "-s", "-g0", "-fvisibility=hidden", "-fno-math-errno"),
        *("-fomit-frame-pointer", "-fno-stack-protector"),
        "-ffp-contract=off",  # fused multiply-add would round differently from Python
        *(["-mcpu=x86_64_v2"] if target.triple.startswith("x86_64") else []),  # inlines floor
        *("-DDISABLE_PREFIX", "-I", str(package_folder("fmpy") / "c-code")),
        *(main, "-o", library, "-lm"),
    ]
    zig_cache.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="build-", dir=zig_cache) as folder:
        for name, content in sources.items():
            Path(folder, name).write_bytes(content)
        caches = {"ZIG_GLOBAL_CACHE_DIR": str(zig_cache), "ZIG_LOCAL_CACHE_DIR": folder}
        options: dict[str, Any] = {"cwd": folder, "env": os.environ | caches, "stdin": DEVNULL}
        try:
            with _patience(target, used := zig_cache / f"used-{target.triple}"):
                done = subprocess.run(command, capture_output=True, check=False, **options)
            complaint = done.stderr.decode(errors="replace").strip()[-2000:]
        except OSError as error:
            complaint = str(error)
        if re.search(r"\.[ch]:(?!1:1:)\d+:\d+: error", complaint):  # at 1:1 it blames itself
            raise RunError(f"compiling {main} for {target.triple} failed:\n{complaint}")
        if not Path(folder, library).exists():
            cause = complaint.partition("\n")[0].rpartition("error: ")[2] or "it wrote no library"
            raise RunError(
                f"the C compiler of the package ziglang does not work on this machine ({cause}); "
                "use --flavour python, or native FMUs that were built elsewhere"
            )
        used.touch()
        return Path(folder, library).read_bytes()


def universal(libraries: Sequence[bytes]) -> bytes:
    """One macOS library around those for several processors, as in <mach-o/fat.h>."""
    page_bits = 14  # arm64 maps pages of 16 kB
    header, body = struct.pack(">II", 0xCAFEBABE, len(libraries)), b""
    for library in libraries:
        body += bytes(-len(body) % 2**page_bits)
        processor = struct.unpack_from("<II", library, 4)
        place = 2**page_bits + len(body), len(library), page_bits
        header, body = header + struct.pack(">5I", *processor, *place), body + library
    return header.ljust(2**page_bits, b"\0") + body
