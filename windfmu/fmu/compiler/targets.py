"""The kinds of machine that FMUs are compiled for."""

import platform
import sys
from dataclasses import dataclass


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
