"""A study's result as files, and as text for the terminal."""

import json
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from windfmu.cache import replacing
from windfmu.errors import InputError, RunError
from windfmu.report import Table, write_study_report
from windfmu.results.folder import read_json, write_json
from windfmu.results.ownership import EditedFiles, check_replaceable, fingerprint, own_summary
from windfmu.results.text import guarded
from windfmu.results.wording import number
from windfmu.version import VERSION

from .common.cases.job import as_plain_data
from .common.result import StudyResult
from .common.schema import Study

FORMAT = 1
KEPT_CASES = "cases.jsonl"
_MOST_ROWS = 40  # of a table in the terminal
_WRITTEN_APART = ("tables", "plots", "files", "cards")  # fields of the result


def _headings(table: Table) -> list[str]:
    headings = []
    for name in table.data.columns:
        unit = table.units.get(name)
        headings.append(f"{name} ({unit})" if unit else str(name))
    return headings


def _write_csv(table: Table, path: Path) -> None:
    """Writes a table so that no spreadsheet takes its text for a formula."""
    safe = table.data.astype(object).map(lambda x: guarded(x) if isinstance(x, str) else x)
    header = [guarded(heading) for heading in _headings(table)]
    safe.to_csv(path, index=False, header=header, lineterminator="\n")


def _summary(study: Study, result: StudyResult) -> dict[str, Any]:
    """The content of summary.json."""
    content: dict[str, Any] = {"format": FORMAT}
    content |= {key: value for key, value in vars(result).items() if key not in _WRITTEN_APART}
    content["tables"] = {
        name: {
            "file": f"{name}.csv",
            "title": table.title,
            "units": {str(column): table.units.get(column, "") for column in table.data.columns},
        }
        for name, table in result.tables.items()
    }
    content["versions"] = {"windfmu": VERSION}
    if result.files:
        content["files"] = list(result.files)
    content["study"] = study.to_dict()
    try:
        text = json.dumps(as_plain_data(content))
    except TypeError as error:
        raise RunError(str(error), place=f"{type(study).__name__}.run") from None
    # JSON has no NaN.
    summary: dict[str, Any] = json.loads(text, parse_constant=lambda _: None)
    return summary


def _stale(study: Study, result: StudyResult, folder: Path) -> list[str]:
    """What an earlier study wrote and this one does not, such as a winner."""
    try:
        earlier = read_json(folder / "summary.json", FORMAT)
    except InputError:
        return []
    files = [name for name in earlier.get("files", ()) if name in study.written()]
    tables = [f"{name}.csv" for name in earlier.get("tables", ()) if name.isidentifier()]
    return [name for name in files + tables if name not in _names(result)]


def _names(result: StudyResult) -> list[str]:
    """The files of a result's tables, and its further files."""
    return [*(f"{name}.csv" for name in result.tables), *result.files]


def check_folder(folder: Path, names: Iterable[str]) -> None:
    """Refuses a folder where the results would take the place of someone's files."""
    earlier = own_summary(folder).get("files", ())
    check_replaceable(folder, (name for name in names if name not in earlier))


def _write_files(study: Study, result: StudyResult, paths: Mapping[str, Path]) -> None:
    """Writes each of a result's files to the path that is given for its name."""
    summary = _summary(study, result)
    for name, table in result.tables.items():
        _write_csv(table, paths[f"{name}.csv"])
    for name, text in result.files.items():
        paths[name].write_text(text, encoding="utf-8")
    summary["checksums"] = {name: fingerprint(paths[name]) for name in _names(result)}
    write_json(paths["summary.json"], summary)
    write_study_report(result, paths["report.html"], study=summary["study"])


def write_result(study: Study, result: StudyResult, folder: Path) -> StudyResult:
    """Writes the tables, the further files, summary.json and the report: all of them, or none.

    Returns:
        The result, with a note for each earlier file that the user had edited, and that is kept.
    """
    check_folder(folder, _names(result))
    stale = _stale(study, result, folder)
    try:
        edited = EditedFiles(folder, [*_names(result), *stale])
        result = replace(result, notes=(*result.notes, *edited.notes))
        # The files take their places as the block ends, and the summary does so last.
        with ExitStack() as stack:
            names = ["summary.json", "report.html", *_names(result)]
            scratch = {name: stack.enter_context(replacing(folder / name)) for name in names}
            _write_files(study, result, scratch)
            edited.set_aside()
            for name in stale:
                (folder / name).unlink(missing_ok=True)
    except (OSError, InputError) as error:
        cause = error.cause if isinstance(error, InputError) else error.strerror
        remedy = "put that right and run the study again, which reuses its finished cases"
        raise RunError(f"the results are not saved: {cause}; {remedy}", place=folder) from None
    return result


def _cell(value: Any) -> str:
    if pd.isna(value):
        return "-"
    return number(value) if isinstance(value, float) else str(value)


def _table_text(main: Table) -> str:
    """A table in columns of text, without the ends of its intervals."""
    ends = [f"{name}_{end}" for name in main.data.columns for end in ("low", "high")]
    main = replace(main, data=main.data.drop(columns=ends, errors="ignore"))
    shown = main.data.astype(object).map(_cell).set_axis(_headings(main), axis="columns")
    return shown.to_string(index=False, max_rows=_MOST_ROWS)


def as_text(result: StudyResult) -> str:
    """The answer, the main table without its intervals, and a fit's errors."""
    main = result.tables.get("winner", result.tables["results"])
    tables = [_table_text(table) for table in (main, result.tables.get("errors")) if table]
    remarks = [f"note: {note}" for note in result.notes]
    remarks += [f"warning: {warning}" for warning in result.warnings]
    return "\n\n".join(filter(None, [result.title, *tables, "\n".join(remarks), result.answer]))
