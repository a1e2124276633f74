"""Holds a worker to the software of the study's own process.

Other code's results would be kept, and reused, as if they were this code's.
"""

import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from windfmu.errors import RunError
from windfmu.studies.common.extra import load
from windfmu.version import VERSION

from .code import windfmu_digest, windfmu_digest_on_disk

REMEDY = "install the same on both, and start both again"


def dask_versions() -> dict[str, str]:
    """The versions of dask's two packages in this process."""
    return {name: load(name).__version__ for name in ("dask", "distributed")}


@dataclass(frozen=True)
class Installation:
    """The software of the process that makes this object.

    Attributes:
        version: That of windfmu.
        source: The digest of windfmu's source.
        dask: Each of dask's packages, with its version.
        study: Tells one study from the next, since a worker's files may be edited between them.
    """

    version: str = VERSION
    source: str = field(default_factory=windfmu_digest)
    dask: tuple[tuple[str, str], ...] = field(default_factory=lambda: (*dask_versions().items(),))
    study: uuid.UUID = field(default_factory=uuid.uuid4)


@lru_cache(maxsize=8)
def difference_from(wanted: Installation) -> str | None:
    """What this process has in place of the wanted software, or None if it has just that."""
    if wanted.version != VERSION:
        return f"windfmu {VERSION}, not {wanted.version}"
    here = dask_versions()
    for name, version in wanted.dask:
        if here[name] != version:
            return f"{name} {here[name]}, not {version}"
    # Models are built from the files as they are now; all else runs as it was imported.
    if not wanted.source == windfmu_digest() == windfmu_digest_on_disk():
        return "other source code of windfmu"
    return None


def call_if_same(
    wanted: Installation, function: Callable[[bytes, Any], Any], data: bytes, case: Any
) -> Any:
    """Runs a case on a worker, which may have joined since the study checked its workers."""
    difference = difference_from(wanted)
    if difference:
        raise RunError(f"the worker has {difference}; {REMEDY}")
    return function(data, case)
