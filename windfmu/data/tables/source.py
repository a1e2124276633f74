"""A data file while it is read: the user's options, the notes so far, and its errors."""

from dataclasses import dataclass, field
from pathlib import Path

from windfmu.errors import InputError
from windfmu.eviction import TABLE_FILE

from .options import ReadOptions

Row = tuple[int, list[str]]  # its number in the file, and its cells
HEAD_ROWS = 600  # the header must lie within these
FRAME = TABLE_FILE  # the name of the file that keeps a pandas table

LARGEST_UNPACKED = 4 * 2**30  # bytes of a workbook or a compressed file
SAVE_AS_TABLE = "save the table as CSV or .xlsx"  # the remedy for a file in another format


class DataFileError(InputError):
    """A fault in a data file, with its parts kept apart. `Source.error` makes one.

    Attributes:
        within_file: The row, column or sheet; None if the fault is the whole file's.
        problem: What is wrong, without the remedy.
    """

    within_file: str | None
    problem: str


def shown(path: str | Path) -> str:
    """What messages call a data file: its path, or "DataFrame" if it keeps a pandas table."""
    return FRAME if Path(path).name == FRAME else str(path)


@dataclass
class Source:
    """A file being read, the user's options, and what there is to tell the user about it.

    Attributes:
        path: The file.
        options: The user's read options.
        takes_units: Whether a note on a pandas table's lacking unit is to name `units`.
        notes: What was counted, filled or assumed so far.
        separator: The character between cells. It stays empty for a workbook.
        guessed_encoding: Whether the text is not Unicode, and its code page was assumed.
        opening: The start of the text, by which a provider is recognised.
        dropped: The number of rows that were left out, by the reason.
    """

    path: Path
    options: ReadOptions
    takes_units: bool = False
    notes: list[str] = field(default_factory=list)
    separator: str = ""
    guessed_encoding: bool = False
    opening: str = ""
    dropped: dict[str, int] = field(default_factory=dict)

    @property
    def unit_remedy(self) -> str:
        """Where a note tells the user to give a unit that a column lacks."""
        if self.takes_units and self.path.name == FRAME:
            return "give it in units"
        return "read option unit"

    def error(
        self, place: str | None, problem: str, remedy: str = "", *, option: str = ""
    ) -> DataFileError:
        """The error to raise for a fault in this file.

        Args:
            place: The row, column or sheet, or None for the whole file.
            problem: What is wrong.
            remedy: What the user can do about it.
            option: The read option that the remedy names. The message then says how to give it.
        """
        cause = f"{problem}; {remedy}" if remedy else problem
        if option:
            cause += f" (--read {option}=..., or the read table of a scenario)"
        error = DataFileError(shown(self.path), place, cause)
        error.within_file = place
        error.problem = problem
        return error

    def note(self, text: str) -> None:
        """Adds a sentence for the user, unless it is there already."""
        if text not in self.notes:
            self.notes.append(text)


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "1 row" or "1,200 rows"."""
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {noun}s"
