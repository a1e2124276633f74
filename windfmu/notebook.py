"""The compact HTML in which a notebook shows our objects."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

Grid: TypeAlias = tuple[Sequence[str], Sequence[Sequence[object]]]  # headings, if any, and rows
_MOST_LINES = 20  # of one table or list


def card(
    title: str,
    lead: str,
    *tables: Grid,
    warnings: Sequence[str] = (),
    notes: Sequence[str] = (),
) -> str:
    """The HTML that stands for an object in a notebook. All text in it stays text.

    Args:
        title: The object's name.
        lead: One line about it.
        *tables: The headings and the rows of each table.
        warnings: What puts it in doubt.
        notes: What was assumed.
    """
    import jinja2

    source = (Path(__file__).with_name("templates") / "card.html.j2").read_text("utf-8")
    text: str = jinja2.Template(source, autoescape=True, trim_blocks=True).render(
        title=title, lead=lead, tables=tables, warnings=warnings, notes=notes, most=_MOST_LINES
    )
    return text.replace("$", "<span>$</span>")  # or text between two prices is set as a formula


def plain_card(title: str, *tables: Grid, notes: Sequence[str] = ()) -> str:
    """The same as plain text, for a terminal.

    Args:
        title: The first line.
        *tables: The headings and the rows of each table.
        notes: What was assumed.
    """
    lines = [title]
    for headings, rows in tables:
        cells = [[str(cell) for cell in row] for row in (headings, *rows[:_MOST_LINES])]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        if rows:
            lines += ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
        if len(rows) > _MOST_LINES:
            lines.append(f"  and {len(rows) - _MOST_LINES:,} more")
    return "\n".join([*lines, *notes])
