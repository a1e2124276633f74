"""The time and the memory of a whole command."""

import sys
import time
from contextlib import suppress

import psutil
from _timing import command


def watched(folder, *arguments, interval=0.02):
    """Runs a windfmu command, and returns its time in s and its peak memory in MB.

    The memory is that of all its processes together. It is read every `interval` seconds.
    """
    began = time.perf_counter()
    peak = 0
    with command(*arguments, cwd=folder) as process:
        while process.poll() is None:
            with suppress(psutil.Error):  # a process may end while it is read
                parent = psutil.Process(process.pid)
                family = [parent, *parent.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(interval)
    if process.returncode:
        sys.exit(f"windfmu {arguments} failed")
    return time.perf_counter() - began, peak / 1e6
