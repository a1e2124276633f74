"""Text as rows of cells, whatever its separator."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from windfmu.data.tables.cells import is_value
from windfmu.data.tables.source import HEAD_ROWS, Row, Source

_LONGEST_SAMPLE_LINE = 20_000  # characters of a line that count in the choice of a separator
_SAMPLE_LINES = 40  # lines on which the separators are tried
_WRAPPED_HEADER_ROWS = 50  # a quoted cell may hold line breaks only above this row
_MOST_WRAPPED_LINES = 40
# A cell of a table set out with spaces: quoted text, or a word with any unit in brackets after it.
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?: [\[(][^\])]*[\])])?)')
_MARKUP = re.compile(r'\s*(<\?xml|<!doctype|<html|\[?\s*\{\s*")', re.IGNORECASE)
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^"\n])"?\n?', re.IGNORECASE)  # Excel's first line


def split_text(source: Source, data: bytes) -> Iterator[Row]:
    """Finds the separator of a text, and splits its lines into cells.

    Args:
        source: The file. Its `separator` is set.
        data: Its text in UTF-8.
    """
    if _MARKUP.match(source.opening):
        raise source.error(None, "the file is XML, HTML or JSON", "export the table as CSV")
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8")
    source.separator = _find_separator(list(islice(lines, HEAD_ROWS)))
    lines.seek(0)
    return _text_rows(source, lines)


def _split(line: str, separator: str) -> list[str]:
    """The cells of a line. A comment at the end of a row of numbers is dropped."""
    line = line.rstrip("\n")
    if " # " in line and line[:1].isdigit() and '"' not in line:
        line = line.partition(" # ")[0]
    if separator == " ":
        return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
    if '"' not in line:
        return line.split(separator)
    # One line at a time, so that a stray quote cannot swallow the rows below it.
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _find_separator(lines: list[str]) -> str:
    """The separator that splits most lines and leaves the fewest broken numbers and dates."""
    lines = [line[:_LONGEST_SAMPLE_LINE] for line in lines if line.strip()]
    declared = _DECLARED_SEPARATOR.fullmatch(lines[0]) if lines else None
    if declared:
        return declared[1]

    with_digits = [line for line in lines if re.search(r"\d", line)][-_SAMPLE_LINES:]
    starting_with_number = [line for line in with_digits if re.match(r'[\s"]*[-+.]?\d', line)]
    sample = starting_with_number or with_digits
    with_letters = [line for line in lines if re.search(r"[^\W\d]", line)]
    lone_numbers = all(re.fullmatch(r"\s*-?\d+(,\d+)?\s*", line) for line in sample)
    if lone_numbers and with_letters and not any("," in line for line in with_letters):
        return ";"  # one column, whose commas are decimal

    scores = _separator_scores(sample)
    # Stamps and names hold spaces too. So beside another separator, the space stays in the
    # running only if it breaks hardly any value, and the header does without the others.
    others = scores.keys() - {" "}
    header = next((line for line in reversed(with_letters) if not line.lstrip()[0].isdigit()), "")
    if others and (scores.get(" ", 0) < 0.9 or any(other in header for other in others)):
        scores.pop(" ", None)
    return max(scores, key=lambda separator: scores[separator], default=",")


def _separator_scores(lines: list[str]) -> dict[str, float]:
    """For each separator that splits half of the lines, the share of values that stay whole."""
    scores = {}
    for separator in "\t;|, ":  # the earlier one wins a tie
        rows = [_split(line, separator) for line in lines]
        split_rows = sum(len(row) > 1 for row in rows)
        if rows and 2 * split_rows >= len(rows):
            cells = [cell.strip() for row in rows for cell in row if re.search(r"\d", cell)]
            scores[separator] = sum(map(is_value, cells)) / len(cells)
    return scores


def _text_rows(source: Source, lines: Iterable[str]) -> Iterator[Row]:
    separator = source.separator
    numbered = enumerate(lines, 1)
    number = 0
    try:
        for number, line in numbered:
            if '"' not in line and "#" not in line and separator != " ":  # the quick way
                yield number, line.rstrip("\n").split(separator)
                continue
            if number < _WRAPPED_HEADER_ROWS and _ends_inside_quoted_name(line):
                line = _with_wrapped_cells(line, numbered)
            yield number, _split(line, separator)
    except csv.Error as error:
        raise source.error(f"row {number}", str(error), "mend or delete the row") from None


def _ends_inside_quoted_name(line: str) -> bool:
    """Whether the last cell opens a quote that it does not close, and starts with no digit."""
    if line.count('"') % 2 == 0:
        return False
    return bool(re.search(r'(^|[,;\t])"[^"]+$', line) and re.search(r'"[^"\d][^"]*$', line))


def _with_wrapped_cells(line: str, following: Iterator[tuple[int, str]]) -> str:
    """Joins a header whose quoted cells hold line breaks, as spreadsheets write them."""
    for _, more in islice(following, _MOST_WRAPPED_LINES):
        line = f"{line.rstrip()} {more}"
        if line.count('"') % 2 == 0:
            return line
    raise csv.Error("a quotation mark is never closed")
