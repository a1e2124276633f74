"""The finished cases of a study, by which it resumes."""

import json
from pathlib import Path

from windfmu.errors import RunError

from .job import FinishedCase, Json, as_plain_data

FORMAT = 1


class KeptCases:
    """Finished cases by the digest of all their inputs: in memory, and a line each in a file.

    Args:
        path: The file, which need not exist yet. With None, they are only in memory.
    """

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self.by_key: dict[str, FinishedCase] = {}
        content = path.read_bytes() if path and path.is_file() else b""
        self._ends_in_mid_line = content != b"" and not content.endswith(b"\n")
        for line in content.split(b"\n"):
            try:
                entry = json.loads(line)
                if entry["format"] == FORMAT:
                    warnings = tuple(entry.get("warnings", ()))
                    self.by_key[entry["key"]] = FinishedCase(dict(entry["result"]), warnings)
            except (ValueError, KeyError, TypeError):
                continue  # cut short by an interruption: that case runs again

    def add(self, key: str, case: Json, finished: FinishedCase) -> None:
        """Keeps a case. Its line is written at once, so that an interruption does not lose it."""
        self.by_key[key] = finished
        if self.path is None:
            return
        entry = {"format": FORMAT, "key": key, "case": as_plain_data(case)}
        entry["result"] = finished.result
        if finished.warnings:
            entry["warnings"] = finished.warnings
        line = json.dumps(entry) + "\n"
        if self._ends_in_mid_line:
            line = "\n" + line
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("a", encoding="utf-8") as file:
                file.write(line)
        except OSError as error:
            raise RunError(f"cannot keep a case ({error.strerror})", place=self.path) from None
        self._ends_in_mid_line = False
