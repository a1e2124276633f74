"""The templates of this package. HTML is escaped; C takes text through `string_literal`."""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2


def _string_literal(text: str) -> str:
    plain = (chr(b) if 32 <= b < 127 and b not in b'"\\?' else f"\\{b:03o}" for b in text.encode())
    return f'"{"".join(plain)}"'


@cache
def environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=jinja2.select_autoescape(["html.j2"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["string_literal"] = _string_literal
    return environment


def render(template: str, **values: Any) -> str:
    return environment().get_template(template).render(values)
