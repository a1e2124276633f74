"""Fills the templates beside a module. HTML is escaped; C takes text through `string_literal`."""

from functools import cache
from pathlib import Path

import jinja2


def _string_literal(text: str) -> str:
    """Text as C spells it. A question mark is escaped too, since it could start a trigraph."""
    pieces = []
    for byte in text.encode():
        is_printable = ord(" ") <= byte <= ord("~")
        if is_printable and byte not in b'"\\?':
            pieces.append(chr(byte))
        else:
            pieces.append(f"\\{byte:03o}")
    return '"' + "".join(pieces) + '"'


@cache
def _environment(folder: Path) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(folder),
        autoescape=jinja2.select_autoescape(["html.j2"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["string_literal"] = _string_literal
    return environment


def render(template: str, beside: str = __file__, /, **values: object) -> str:
    """Fills a template.

    Args:
        template: Its file's name.
        beside: The file of the module beside which the folder `templates` lies.
        **values: What its names stand for.
    """
    return _environment(Path(beside).with_name("templates")).get_template(template).render(values)
