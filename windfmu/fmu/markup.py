"""Writes XML, in which any text stays text."""

from typing import Any

from lxml import etree

from windfmu.units import BASE_UNITS, Unit

from .description import NOT_XML, xml_text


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


def base_unit(unit: Unit) -> dict[str, float | None]:
    """The attributes of a BaseUnit element, in FMI and in SSP."""
    powers = {base: n or None for base, n in zip(BASE_UNITS, unit.exponents, strict=True)}
    return {**powers, "factor": unit.factor, "offset": unit.offset or None}


def serialised(top: Any) -> bytes:
    content: bytes = etree.tostring(top, encoding="UTF-8", xml_declaration=True, pretty_print=True)
    return content
