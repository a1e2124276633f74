"""Writes XML, in which any text stays text."""

import re
from collections.abc import Mapping
from typing import Any, TypeAlias

from lxml import etree

from windfmu.units import BASE_UNITS, Unit

XmlElement: TypeAlias = Any  # an element of lxml, which ships no types
Namespaces: TypeAlias = Mapping[str, str] | Mapping[None, str]

# All but the characters that XML 1.0 allows in a document.
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def fits_xml(text: str) -> bool:
    """Whether XML can hold every character of a text."""
    return not _NOT_XML.search(text)


def _spelled(value: object) -> str:
    """A value as XML spells it, with a space for each character that XML cannot hold."""
    if isinstance(value, bool):
        return str(value).lower()
    return _NOT_XML.sub(" ", str(value))


def root(tag: str, namespaces: Namespaces | None = None, /, **attributes: object) -> XmlElement:
    """Makes the top element of a document.

    Args:
        tag: Its name, which may start with a prefix, as in "ssd:System".
        namespaces: The address of each prefix. That of None is the default namespace.
        **attributes: Its attributes. Those that are None are left out.
    """
    prefix, _, name = tag.rpartition(":")
    addresses = {key or "": address for key, address in (namespaces or {}).items()}
    given = {key: _spelled(value) for key, value in attributes.items() if value is not None}
    return etree.Element(etree.QName(addresses.get(prefix), name), given, namespaces)


def add(parent: XmlElement, path: str, text: object = None, /, **attributes: object) -> XmlElement:
    """Adds new elements, each inside the last, and returns the innermost.

    Args:
        parent: The element to add to.
        path: The new elements' names, such as "LogCategories/Category".
        text: The content of the innermost, if it has any.
        **attributes: The attributes of the innermost. Those that are None are left out.
    """
    *outer_tags, tag = path.split("/")
    for outer_tag in outer_tags:
        parent = add(parent, outer_tag)
    element = root(tag, parent.nsmap, **attributes)
    if text is not None:
        element.text = _spelled(text)
    parent.append(element)
    return element


def base_unit(unit: Unit) -> dict[str, float | None]:
    """The attributes of a unit's BaseUnit element, in FMI and in SSP."""
    powers = {base: n or None for base, n in zip(BASE_UNITS, unit.exponents, strict=True)}
    return {**powers, "factor": unit.factor, "offset": unit.offset or None}


def serialised(top: XmlElement) -> bytes:
    """The document under a top element, indented and in UTF-8."""
    content: bytes = etree.tostring(top, encoding="UTF-8", xml_declaration=True, pretty_print=True)
    return content
