"""A short reference run, and its files as the layered standard FMI-LS-REF has them."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from windfmu.component.variable import Bounds
from windfmu.fmu.markup import add, root, serialised

STEPS = 32  # of a reference run
FOLDER = "extra/org.fmi-standard.fmi-ls-ref"
_MANIFEST = "http://fmi-standard.org/fmi-ls-manifest"


@dataclass(frozen=True)
class ReferenceExperiment:
    """A run with its results. A row's inputs hold over the next step.

    Attributes:
        times: The time of each row, in seconds.
        step: The time between rows.
        inputs: Each input's values, by its name.
        outputs: Each output's values, which are read once the row's inputs are set.
    """

    times: Sequence[float]
    step: float
    inputs: Mapping[str, Sequence[float]]
    outputs: Mapping[str, Sequence[float]]

    def files(self) -> dict[str, bytes]:
        """The manifest and the tables, by their paths in the FMU."""
        about = {
            "name": "org.fmi-standard.fmi-ls-ref",
            "version": "1.0.0-rc.1",
            "description": "Layered Standard providing reference stimuli and results for an FMU.",
        }
        attributes = {f"{{{_MANIFEST}}}fmi-ls-{key}": text for key, text in about.items()}
        manifest = root("fmiReferences", {"fmi-ls": _MANIFEST}, **attributes)
        experiment = add(
            manifest,
            "Experiment",
            name="reference",
            description="A check of the importer; see documentation/index.html",
            startTime=self.times[0],
            stopTime=self.times[-1],
            stepSize=self.step,
        )
        tables = (("Stimuli", "input.csv", self.inputs), ("References", "result.csv", self.outputs))
        files = {}
        for tag, name, columns in tables:
            if columns:
                add(experiment, tag, source=name)
                files[f"{FOLDER}/{name}"] = self._table(columns)
        return files | {f"{FOLDER}/fmi-ls-manifest.xml": serialised(manifest)}

    def _table(self, columns: Mapping[str, Sequence[float]]) -> bytes:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(["time", *columns])
        for row in zip(self.times, *columns.values(), strict=True):
            # Adding 0.0 turns a negative zero into a plain one.
            writer.writerow([repr(float(value) + 0.0).removesuffix(".0") for value in row])
        return text.getvalue().encode()


def wave(level: float, bounds: Bounds, position: int) -> list[float]:
    """A stimulus that swings twice between half a level and all of it.

    Args:
        level: Its peak.
        bounds: Those of the input, to which it is clipped.
        position: The input's place among the inputs, which sets it out of phase with the others.
    """
    shares = (0.75 + 0.25 * math.cos(4 * math.pi * i / STEPS + position) for i in range(STEPS + 1))
    rounded = (float(f"{level * share:.4g}") for share in shares)
    return [min(max(value, bounds.lowest), bounds.highest) for value in rounded]


def pulse(start: float, other: float) -> list[float]:
    """A stimulus that takes another value for the third quarter of the run.

    Args:
        start: Its value before and after.
        other: Its value in that quarter.
    """
    return [other if STEPS / 2 <= i < STEPS * 3 / 4 else start for i in range(STEPS + 1)]
