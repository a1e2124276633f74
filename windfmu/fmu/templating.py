"""Fills the templates beside a module. HTML is escaped; C takes text through `string_literal`."""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2


def _string_literal(text: str) -> str:
    plain = (chr(b) if 32 <= b < 127 and b not in b'"\\?' else f"\\{b:03o}" for b in text.encode())
    return f'"{"".join(plain)}"'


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


def render(template: str, beside: str = __file__, /, **values: Any) -> str:
    return _environment(Path(beside).with_name("templates")).get_template(template).render(values)
