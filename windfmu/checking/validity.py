"""Where a file departs from its standard, by the schemas and FMPy's rules."""

import io
import re
import zipfile
from pathlib import Path
from typing import Any

import fmpy
from lxml import etree

from windfmu.fmu.compiler import package_folder
from windfmu.system.archives import open_archive
from windfmu.system.fmi.description import Description

# FMI's grammar of structured names. FMPy's parser for it takes 10 ms a name.
_QUOTED = r"""'(?:[\w!#$%&()*+,\-./:;<>=?@\[\]^{}|~ ]|\\['"?\\abfnrtv])+'"""
_PART = rf"(?:[A-Za-z_]\w*|{_QUOTED})(?:\[\d+(?:,\d+)*\])?"
_IDENTIFIER = rf"{_PART}(?:\.{_PART})*"
_STRUCTURED = re.compile(rf"{_IDENTIFIER}|der\({_IDENTIFIER}(?:,\d+)?\)", re.ASCII)
_FLAT = re.compile(r"[^\r\n\t]*")


def _for_fmpy(root: Any) -> io.BytesIO:
    """An archive of checked XML alone, so that FMPy's parser never meets the file itself."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("modelDescription.xml", etree.tostring(root))
    return buffer


def _bad_names(root: Any) -> list[str]:
    """A problem for each variable whose name breaks the FMU's own naming convention."""
    convention = root.get("variableNamingConvention", "flat")
    legal = (_STRUCTURED if convention == "structured" else _FLAT).fullmatch
    names = (each.get("name", "") for each in root.iterfind("ModelVariables/*"))
    rule = f'is not a legal variable name for naming convention "{convention}".'
    return [f'"{name}" {rule}' for name in names if not legal(name)]


def fmu_problems(path: Path, description: Description) -> list[str]:
    """Where an FMU's archive and its model description depart from FMI, a sentence for each."""
    with open_archive(path, path) as archive:
        odd = [each.orig_filename for each in archive.infolist() if "\\" in each.orig_filename]
    found = list(description.flaws)
    if odd:
        found.insert(0, f"The path {odd[0]} has a backslash.")
    try:
        fmpy.read_model_description(_for_fmpy(description.root), validate_model_structure=True)
    except (LookupError, TypeError, AttributeError):
        found.append("An index, a reference or an attribute in it leads to nothing.")
    except Exception as error:  # FMPy raises a bare Exception for some
        found += getattr(error, "problems", [str(error)])
    # FMPy saw a copy of the XML without its comments, so its line numbers would mislead.
    found = [re.sub(r"^ERROR |\s*\(line [^)]*\)(: )?", "", each) for each in found]
    return found + _bad_names(description.root)


def ssd_problems(root: Any) -> list[str]:
    """Where a system structure departs from its schema. FMPy ships only that of SSP 1."""
    if not root.get("version", "1").startswith("1"):
        return []
    folder = package_folder("fmpy") / "ssp" / "schema"
    schema = etree.XMLSchema(file=str(folder / "SystemStructureDescription.xsd"))
    schema.validate(root)
    return [f"line {each.line}: {each.message}" for each in schema.error_log]
