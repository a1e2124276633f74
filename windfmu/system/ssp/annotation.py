"""The annotation that carries through an SSP file what the standard has no place for."""

import json
from collections.abc import Collection, Mapping
from typing import Any, Literal, TypeAlias, get_args

from windfmu.errors import InputError
from windfmu.system.definition.files import Section, validated
from windfmu.system.definition.scenario import Scenario, tables_of

TYPE = "org.windfmu"
ELEMENT = "{urn:windfmu:ssp}Scenario"
_ComponentKey: TypeAlias = Literal["step", "feedthrough", "interface", "tolerance", "max_step"]


class Carried(Section):
    """What the annotation holds.

    Attributes:
        format: The version of this layout.
        scenario: The scenario's tables, without its components and connections.
        components: The keys of each component that SSP cannot state, by the scenario's name for it.
        names: The scenario's name for each component that had to be renamed, by the file's.
        stand_ins: The file's names of the components that play the events in other tools. An import
            leaves them out, and takes the events instead.
    """

    format: Literal[1] = 1
    scenario: dict[str, Any] = {}
    components: dict[str, dict[_ComponentKey, Any]] = {}
    names: dict[str, str] = {}
    stand_ins: list[str] = []


def annotation_text(
    scenario: Scenario, names: Mapping[str, str] | None = None, stand_ins: Collection[str] = ()
) -> str:
    """The text of `ELEMENT`, which goes into an annotation of the type `TYPE`.

    Args:
        scenario: What is exported.
        names: The scenario's name for each component, by its name in the file.
        stand_ins: The components that were added to play the events.
    """
    data = tables_of(scenario)
    data.pop("connections", None)
    components = {}
    for name, table in data.pop("components").items():
        kept = {key: table[key] for key in get_args(_ComponentKey) if key in table}
        if kept:
            components[name] = kept
    renamed = {theirs: ours for theirs, ours in (names or {}).items() if theirs != ours}
    tables = {"scenario": data, "components": components, "names": renamed}
    return json.dumps({"format": 1, **tables, "stand_ins": list(stand_ins)})


def read_annotation(root: Any) -> Carried:
    """The annotation in a description, or an empty one. It is on the top system or on the root."""
    text = root.findtext(f".//{{*}}Annotations/{{*}}Annotation[@type='{TYPE}']/{ELEMENT}")
    try:
        return validated(Carried, json.loads(text or "{}"), f"the annotation {TYPE}")
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"the annotation {TYPE}", f"it is not valid JSON: {error}") from None
