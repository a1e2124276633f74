"""The folder where built files are kept, under names made from their inputs' content."""

import hashlib
import os
import shutil
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import platformdirs

from .errors import InputError
from .eviction import KEY_DIGITS, count_in, keep


def _writable(folder: Path, mode: int = 0o777) -> bool:
    """Whether files can be written in a folder. If it is missing, it is made with this mode."""
    with suppress(OSError):
        folder.mkdir(mode, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return True
    return False


def _asked_folder() -> Path:
    """The cache's usual folder: WINDFMU_CACHE, or else the platform's place for a user's caches."""
    folder = os.environ.get("WINDFMU_CACHE") or platformdirs.user_cache_dir("windfmu")
    return Path(folder).absolute()


def cache_folder() -> Path:
    """The cache's folder. If the usual one cannot be written, a private temporary one serves."""
    folder = _asked_folder()
    if _writable(folder):
        return folder
    user = os.getuid() if hasattr(os, "getuid") else 0
    spare = Path(tempfile.gettempdir(), f"windfmu-cache-{user}")
    # Code is loaded from it, so it must not be one that someone else made.
    if _writable(spare, 0o700) and spare.lstat().st_uid == user:
        return spare
    raise InputError(folder, "the cache cannot be written; set WINDFMU_CACHE to another folder")


def sha256_of(path: Path) -> str:
    """The SHA-256 of a file's content, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digest(*parts: bytes | str) -> str:
    """One SHA-256 of several parts. Each comes with its length, so "ab", "c" is not "a", "bc"."""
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


def _checksum_file(path: Path) -> Path:
    return path.with_name(f"{path.name}.sha256")


def _is_whole(path: Path) -> bool:
    """Whether a cached file exists, and matches the checksum that lies beside it."""
    with suppress(OSError):
        return _checksum_file(path).read_bytes() == sha256_of(path).encode()
    return False


def _place(key: str, name: str) -> Path:
    return Path("built", key[:KEY_DIGITS], name)


def path_for(key: str, name: str) -> Path:
    """Where `cached` writes a file. The arguments are those of `cached`."""
    return cache_folder() / _place(key, name)


def ready(key: str, name: str) -> Path | None:
    """The cached file for a key, if it is there and whole. The arguments are those of `cached`."""
    usual = _asked_folder() / _place(key, name)  # it may hold the file though it is read-only
    keep(usual.parent)
    if _is_whole(usual):
        return usual
    writable = cache_folder() / _place(key, name)
    keep(writable.parent)
    return writable if _is_whole(writable) else None


def cached(key: str, name: str, make: Callable[[], bytes]) -> Path:
    """The cached file for a key, made first if absent or damaged. Processes may race for it.

    It stays for as long as this process lives. After that, `eviction.py` may remove it.

    Args:
        key: A `digest` of all that the file's content depends on.
        name: The file's name.
        make: Gives the content.
    """
    if path := ready(key, name):
        return path
    path = path_for(key, name)
    content = make()
    checksum = hashlib.sha256(content).hexdigest().encode()
    for target, data in ((path, content), (_checksum_file(path), checksum)):
        try:
            with replacing(target) as scratch:
                scratch.write_bytes(data)
        except OSError as error:
            if not _is_whole(path):  # Windows does not replace what another process has loaded
                cause = f"cannot write there: {error.strerror}; set WINDFMU_CACHE to another folder"
                raise InputError(path.parent, cause) from None
    count_in(path)
    return path


def copy_if_changed(source: Path, target: Path) -> None:
    """Copies a file, unless the target has that content already."""
    if not target.is_file() or target.read_bytes() != source.read_bytes():
        with replacing(target) as scratch:
            shutil.copyfile(source, scratch)
