"""Writes XML and fills this package's templates. Any text stays text in both."""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from lxml import etree

from windfmu.export.description import NOT_XML, xml_text
from windfmu.export.templating import environment


def fits_xml(text: str) -> bool:
    return not NOT_XML.search(text)


def root(tag: str, namespaces: dict[Any, str] | None = None, /, **attributes: object) -> Any:
    """The top element of a document. A tag may start with a prefix of the namespaces."""
    prefix, _, name = tag.rpartition(":")
    given = {key: xml_text(value) for key, value in attributes.items() if value is not None}
    return etree.Element(
        etree.QName((namespaces or {}).get(prefix or None), name), given, namespaces
    )


def add(parent: Any, path: str, text: object = None, /, **attributes: object) -> Any:
    """New elements, each inside the last. The innermost gets the attributes that are not None."""
    *outer, tag = path.split("/")
    for each in outer:
        parent = add(parent, each)
    parent.append(element := root(tag, parent.nsmap, **attributes))
    element.text = None if text is None else xml_text(text)
    return element


def serialised(top: Any) -> bytes:
    content: bytes = etree.tostring(top, encoding="UTF-8", xml_declaration=True, pretty_print=True)
    return content


@cache
def _templates() -> jinja2.Environment:
    return environment().overlay(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")), cache_size=10
    )


def render(template: str, **values: Any) -> bytes:
    return _templates().get_template(template).render(values).encode()
