"""Runs the tools of the ziglang package."""

import os
import re
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from windfmu.errors import RunError

from .targets import Target

_LONGEST_COMPLAINT = 2000  # characters of the compiler's output that an error repeats
# An error in our C. One at line 1, column 1 is how the compiler reports a fault of its own.
_SOURCE_ERROR = re.compile(r"\.[ch]:(?!1:1:)\d+:\d+: error")


class ToolError(RunError):
    """One of zig's tools wrote nothing, though it found no error in the C."""


def package_folder(name: str) -> Path:
    """Where a package is installed. An import could find the copy inside a loaded FMU instead."""
    from importlib.metadata import distribution

    return Path(str(distribution(name).locate_file(name)))


def _zig_program() -> Path:
    """Zig itself. Starting it as `python -m ziglang` would add Python's start to every build."""
    spec = find_spec("ziglang")
    if spec is None or spec.origin is None:
        raise FileNotFoundError("it is not installed")
    return Path(spec.origin).with_name("zig")


@dataclass(frozen=True)
class Zig:
    """Zig's tools, at work in a scratch folder.

    Attributes:
        target: The kind of machine that they build for.
        folder: Where they read and write.
        cache: Where zig keeps what it needs for more than one build.
    """

    target: Target
    folder: Path
    cache: Path

    def make(self, product: str, *arguments: str) -> bytes:
        """Runs a tool, and returns the content of the file that it writes.

        Args:
            product: That file's name.
            arguments: The tool's name and its arguments.

        Raises:
            ToolError: If the file is not written.
            RunError: If the C has an error.
        """
        caches = {"ZIG_GLOBAL_CACHE_DIR": str(self.cache), "ZIG_LOCAL_CACHE_DIR": str(self.folder)}
        try:
            done = subprocess.run(
                [_zig_program(), *arguments],
                cwd=self.folder,
                env=os.environ | caches,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                check=False,
            )
            complaint = done.stderr.decode(errors="replace").strip()
        except OSError as error:
            complaint = str(error)
        first_error = _SOURCE_ERROR.search(complaint)
        if first_error:
            line_start = complaint.rfind("\n", 0, first_error.start()) + 1
            complaint = complaint[line_start:][:_LONGEST_COMPLAINT]
            source = next(word for word in arguments if word.endswith(".c"))
            raise RunError(f"compiling {source} for {self.target.triple} failed:\n{complaint}")
        if not (self.folder / product).exists():
            first_line = complaint.partition("\n")[0][:_LONGEST_COMPLAINT]
            cause = first_line.rpartition("error: ")[2] or "it wrote no library"
            raise ToolError(
                f"the C compiler of the package ziglang does not work on this machine ({cause}); "
                "use --flavour python, or native FMUs that were built elsewhere"
            )
        return (self.folder / product).read_bytes()

    def compile(self, source: str, product: str, *options: str) -> bytes:
        """Compiles a C file, against the FMI headers that FMPy ships.

        Args:
            source: The file's name.
            product: The name of the library or object file to write.
            options: More options for `zig cc`, which say what kind of file that is.
        """
        command = ["cc", "-target", self.target.triple]
        command += ["-fPIC", "-O2", "-s", "-g0", "-fvisibility=hidden", "-fno-math-errno"]
        command += ["-fomit-frame-pointer", "-fno-stack-protector"]
        command.append("-ffp-contract=off")  # fused multiply-add would round unlike Python
        if self.target.triple.startswith("x86_64"):
            command.append("-mcpu=x86_64_v2")  # inlines floor
        command += ["-DDISABLE_PREFIX", "-I", str(package_folder("fmpy") / "c-code")]
        return self.make(product, *command, source, "-o", product, *options)


@contextmanager
def zig_with(sources: Mapping[str, bytes], target: Target, cache: Path) -> Iterator[Zig]:
    """Zig's tools, in a new scratch folder that holds some files.

    Args:
        sources: The content of each file, by its name.
        target: The kind of machine to build for.
        cache: Zig's own cache, in which the folder is made.
    """
    cache.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix="build-", dir=cache) as folder:
        for name, content in sources.items():
            Path(folder, name).write_bytes(content)
        yield Zig(target, Path(folder), cache)
