"""The folder that `windfmu linearise` writes."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from windfmu.cache import replacing
from windfmu.errors import InputError
from windfmu.operating.linear_model import LinearModel
from windfmu.results.folder import write_json
from windfmu.results.ownership import EditedFiles, check_replaceable, fingerprint, own_summary
from windfmu.version import VERSION

from .linear import all_notes, write_linear_report

FORMAT = 1
SCENARIO, MATRICES, REPORT, SUMMARY = "point.toml", "linear.mat", "report.html", "summary.json"


def check_linear_folder(folder: Path) -> None:
    """Refuses a folder with the results of a run or a study, or with a user's files in the way."""
    earlier = own_summary(folder)
    if earlier and "modes" not in earlier:
        cause = "it holds the results of a run or a study; choose another folder with --out"
        raise InputError(folder, cause)
    ours = earlier.get("checksums", {})
    check_replaceable(folder, [x for x in (SCENARIO, MATRICES, REPORT, SUMMARY) if x not in ours])


def _summary(model: LinearModel, warnings: list[str]) -> dict[str, Any]:
    modes = [
        {
            "real": mode.eigenvalue.real,
            "imaginary": mode.eigenvalue.imag,
            "frequency": mode.frequency,
            "damping": mode.damping,
            "states": mode.states,
        }
        for mode in model.modes
    ]
    return {
        "format": FORMAT,
        "name": model.point.name,
        "versions": {"windfmu": VERSION},
        "point": {name: model.point[name] for name in model.point.variables()},
        "modes": modes,
        "notes": all_notes(model),
        "warnings": warnings,
    }


def write_linear_folder(
    model: LinearModel, folder: Path, command: str, warnings: list[str]
) -> tuple[list[Path], list[str]]:
    """Writes the point's scenario, the matrices, the report and a summary: all of them, or none.

    Args:
        model: What `linearise` gave.
        folder: Where to write. An earlier file there that the user has edited gets another name.
        command: The command that repeats it.
        warnings: What puts the model in doubt.

    Returns:
        The files, and the warnings with any that arose in writing them.
    """
    check_linear_folder(folder)
    try:
        scenario = model.point.scenario
    except InputError as error:  # the linear model is sound all the same
        scenario = None
        warnings = [*warnings, f"{SCENARIO} is not written: {error}."]
    data = [MATRICES] if scenario is None else [SCENARIO, MATRICES]
    names = [*data, SUMMARY, REPORT]
    try:
        edited = EditedFiles(folder, [SCENARIO, MATRICES])
        with ExitStack() as stack:  # the files take their places as the block ends
            scratch = {name: stack.enter_context(replacing(folder / name)) for name in names}
            if scenario is not None:
                scenario.save(scratch[SCENARIO])
            model.to_mat(scratch[MATRICES])
            write_linear_report(model, scratch[REPORT], command, warnings)
            checksums = {name: fingerprint(scratch[name]) for name in data}
            write_json(scratch[SUMMARY], _summary(model, warnings) | {"checksums": checksums})
            edited.set_aside()
            if scenario is None:
                (folder / SCENARIO).unlink(missing_ok=True)  # that of another point
    except OSError as error:
        raise InputError(folder, f"cannot write here ({error.strerror}); change --out") from None
    return [folder / name for name in names], [*warnings, *edited.notes]
