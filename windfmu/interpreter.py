"""What all threads of the process share: the working directory, sys.path and sys.modules."""

import sys
import threading
from collections.abc import Iterable

# Hold this to change any of them.
PROCESS_LOCK = threading.RLock()


def drop_from_path(entries: Iterable[str]) -> None:
    """Takes some entries out of `sys.path`, each once."""
    with PROCESS_LOCK:
        # A new list is made, since a thread that is searching the old one would skip an entry.
        remaining = list(sys.path)
        for entry in entries:
            remaining.remove(entry)
        sys.path = remaining
