"""An MkDocs hook that shows a `|` in a table's cell as GitHub does.

A page has to escape it with a backslash. Inside code, MkDocs would show that backslash.
"""

import re

CELL = re.compile(r"<td\b.*?</td>")


def on_page_content(html: str, **_: object) -> str:
    return CELL.sub(lambda cell: cell[0].replace("\\|", "|"), html)
