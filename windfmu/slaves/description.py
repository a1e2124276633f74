"""A slave's model description: pythonfmu's own, made valid and the same at every build."""

import inspect
import sys
import tempfile
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement

from windfmu.errors import InputError

from .enclosure import Enclosure
from .finding import SlaveSource
from .needs import is_importable


def _is_attribute(accessor: Any) -> bool:
    """Whether a getter or a setter is pythonfmu's own, of an attribute that runs no code."""
    if not getattr(accessor, "__module__", "").startswith("pythonfmu."):
        return False
    closure = inspect.getclosurevars(accessor).nonlocals
    owner = type(closure["owner"])
    declared = inspect.getattr_static(owner, closure["var"].local_name, None)
    has_hook = inspect.isfunction(owner.__setattr__) or hasattr(owner, "__getattr__")
    return not has_hook and not hasattr(declared, "__get__")


def _stored_outputs(slave: Any) -> set[str]:
    """The names of the variables that setting an input cannot change before the next step."""
    kinds = ("real", "integer", "boolean", "string")
    methods = [getattr(slave, f"{verb}_{kind}") for verb in ("get", "set") for kind in kinds]
    if not all(method.__module__.startswith("pythonfmu.") for method in methods):
        return set()
    variables = slave.vars.values()
    inputs = [each for each in variables if each.causality and each.causality.name == "input"]
    if not all(_is_attribute(each.setter) for each in inputs):
        return set()
    return {each.name for each in variables if _is_attribute(each.getter)}


def _complete(root: Element, stored: set[str]) -> None:
    """Adds what FMI asks for and pythonfmu leaves out."""
    structure = root.find("ModelStructure")
    assert structure is not None
    structure.clear()
    outputs, unknowns = Element("Outputs"), Element("InitialUnknowns")
    for index, variable in enumerate(root.iterfind("ModelVariables/*"), start=1):
        causality = variable.get("causality")
        if causality in ("parameter", "calculatedParameter"):
            variable.attrib.setdefault("variability", "fixed")
        elif variable.find("Real") is None:
            variable.attrib.setdefault("variability", "discrete")
        if causality == "output":
            output = SubElement(outputs, "Unknown", index=str(index))
            if variable.get("name") in stored:
                output.set("dependencies", "")
        is_given = variable.get("initial") == "exact" or variable.get("variability") == "constant"
        if causality in ("output", "calculatedParameter") and not is_given:
            SubElement(unknowns, "Unknown", index=str(index))
            if variable.get("initial") != "approx":
                variable[0].attrib.pop("start", None)
    structure.extend(each for each in (outputs, unknowns) if len(each))


def _check(source: SlaveSource) -> None:
    if not source.name.isascii():
        raise InputError(source.path, f"{source.name}: FMI allows only ASCII in a model's name")
    for package, place in sorted(source.needs.packages.items()):
        if not is_importable(package):
            cause = f"it needs the package {package}, which this Python lacks; install it"
            raise InputError(source.path.parent / place, cause)


def described(source: SlaveSource) -> Element:
    """Makes an instance of a slave, and gives its model description, with no GUID yet.

    The instance sees only the files that go into the FMU, so one that is left out shows here.

    Raises:
        InputError: If a package is missing, or the slave's code fails.
    """
    _check(source)
    with tempfile.TemporaryDirectory(prefix="windfmu-", ignore_cleanup_errors=True) as folder:
        for name, content in source.needs.files.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(content)
        enclosure = Enclosure(Path(folder), source.path.name, source.modules())
        try:
            with enclosure.entered():
                slave = enclosure.instantiate(source.name, {"instance_name": source.name})
                root: Element = slave.to_xml()
                stored = _stored_outputs(slave)
        except (Exception, SystemExit) as error:
            place, cause = enclosure.blame(error)
            raise InputError(source.path.parent / place, cause) from None
        finally:
            sys.path_importer_cache.pop(folder, None)
    root.attrib.pop("generationDateAndTime", None)
    root.set("guid", "")
    for interface in root.iterfind("CoSimulation"):
        interface.set("modelIdentifier", source.name)
        # A rollback would lose whatever the slave keeps outside its registered variables.
        interface.set("canGetAndSetFMUstate", "false")
        interface.set("canSerializeFMUstate", "false")
    _complete(root, stored)
    return root
