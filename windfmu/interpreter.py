"""What all threads of the process share: the working directory, sys.path and sys.modules."""

import sys
import threading
from collections.abc import Iterable

PROCESS_LOCK = threading.RLock()


def drop_from_path(entries: Iterable[str]) -> None:
    """Makes a new list, since a thread that is searching the old one would skip an entry."""
    with PROCESS_LOCK:
        remaining = list(sys.path)
        for entry in entries:
            remaining.remove(entry)
        sys.path = remaining
