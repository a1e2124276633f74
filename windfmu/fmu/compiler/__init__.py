"""Compiles C to a shared library with the compiler that the ziglang package carries."""

from .libraries import compile_library, universal
from .targets import EVERY_TARGET, INTEL_MACOS, LINUX, MACOS, WINDOWS, Target, host
from .zig import package_folder

__all__ = [
    "EVERY_TARGET",
    "INTEL_MACOS",
    "LINUX",
    "MACOS",
    "WINDOWS",
    "Target",
    "compile_library",
    "host",
    "package_folder",
    "universal",
]
