"""The annotation that carries through an SSP file what the standard has no place for."""

import json
from collections.abc import Collection, Mapping
from typing import Any, Literal

from windfmu.errors import InputError
from windfmu.system.definition.files import Section, validated
from windfmu.system.definition.scenario import Scenario

TYPE = "org.windfmu"
ELEMENT = "{urn:windfmu:ssp}Scenario"
_COMPONENT_KEYS = ("step", "feedthrough", "interface", "tolerance")


class Carried(Section):
    """Every name is the scenario's own, but for the keys of `names` and for `stand_ins`."""

    format: Literal[1] = 1
    scenario: dict[str, Any] = {}
    """The scenario's tables, without its components and connections."""
    components: dict[str, dict[Literal["step", "feedthrough", "interface", "tolerance"], Any]] = {}
    names: dict[str, str] = {}
    """The scenario's name for each of the file's components that had to be renamed."""
    stand_ins: list[str] = []
    """Components that play the events in other tools. An import takes the events instead."""


def annotation_text(
    scenario: Scenario, names: Mapping[str, str] | None = None, stand_ins: Collection[str] = ()
) -> str:
    """The text of `ELEMENT`, which goes into an annotation of the type `TYPE`."""
    data = scenario.to_dict()
    data.pop("connections", None)
    components = {
        name: kept
        for name, table in data.pop("components").items()
        if (kept := {key: table[key] for key in _COMPONENT_KEYS if key in table})
    }
    renamed = {theirs: ours for theirs, ours in (names or {}).items() if theirs != ours}
    tables = {"scenario": data, "components": components, "names": renamed}
    return json.dumps({"format": 1, **tables, "stand_ins": list(stand_ins)})


def read_annotation(root: Any) -> Carried:
    """It is the top system's, or in older files the root's."""
    text = root.findtext(f".//{{*}}Annotations/{{*}}Annotation[@type='{TYPE}']/{ELEMENT}")
    try:
        return validated(Carried, json.loads(text or "{}"), f"the annotation {TYPE}")
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"the annotation {TYPE}", f"it is not valid JSON: {error}") from None
