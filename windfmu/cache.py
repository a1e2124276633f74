"""The folder where built files are kept, under names made from their inputs' content."""

import hashlib
import os
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs

from .errors import InputError


def cache_folder() -> Path:
    folder = os.environ.get("WINDFMU_CACHE") or platformdirs.user_cache_dir("windfmu")
    return Path(folder).absolute()


def digest(*parts: bytes | str) -> str:
    total = hashlib.sha256()
    for part in parts:
        content = part.encode() if isinstance(part, str) else part
        total.update(len(content).to_bytes(8, "little") + content)
    return total.hexdigest()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that takes the place of `path` on success, so no reader sees half a file."""
    scratch = path.with_name(f".{uuid.uuid4().hex[:12]}-{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch.touch()
    except OSError as error:
        raise InputError(path.parent, f"cannot write there: {error.strerror}") from None
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def cached(key: str, name: str, make: Callable[[], bytes]) -> Path:
    """The cached file for a key, made first if need be. Processes may race for it safely."""
    path = cache_folder() / "built" / key[:24] / name
    if not path.exists():
        content = make()
        with replacing(path) as scratch:
            scratch.write_bytes(content)
    return path


def copy_if_changed(source: Path, target: Path) -> None:
    if not target.is_file() or target.read_bytes() != source.read_bytes():
        with replacing(target) as scratch:
            shutil.copyfile(source, scratch)
