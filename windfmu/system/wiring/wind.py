"""Edits a scenario's data so that a measured record drives its wind fields."""

import re
from typing import Any, TypeAlias

from windfmu.system.measured import wind_limit, wind_record
from windfmu.system.sections import Connection, File, ports_of, split_name, terms_of

Data: TypeAlias = dict[str, Any]


def _ends(given: str | Data) -> list[str]:
    """The names in a connection; its target is the last."""
    if isinstance(given, str) and (ports := ports_of(given)):
        return ports
    wire = Connection.of(given) if isinstance(given, str) else Connection(**given)
    return [*([name for _, name in terms_of(wire.source)] or [wire.source]), wire.target]


def _plain(name: str, components: Data) -> str:
    """Without the numbers of any copies."""
    head, rest = split_name(name, components)
    part = components.get(head := head if head in components else re.sub(r"_\d+$", "", head), {})
    if "scenario" not in part:
        return name
    return f"{head}.{_plain(rest, part['scenario']['components'])}"


def _freed(data: Data, inputs: list[str], values: Data) -> tuple[list[str], str]:
    """Takes away what drove the fields' `inputs`. Returns the fields, and a name for the record."""
    components, fields = data["components"], []
    for name, component in components.items():
        if component.get("model") == "WindField":
            fields.append(name)
            given = component.get("parameters", {})
            component["parameters"] = {k: v for k, v in given.items() if k not in inputs} | values
        elif inner := component.get("scenario"):
            found = _freed(inner, inputs, values)[0]
            stale = {f"{field}.{key}" for field in found for key in (*inputs, *values)}
            for given in (component.get("parameters", {}), *component.get("copies", {}).values()):
                for key in [key for key in given if _plain(key, inner["components"]) in stale]:
                    del given[key]
            fields += [f"{name}.{field}" for field in found]
    taken = {f"{field}.{input_}" for field in fields for input_ in inputs}
    wires = [(given, _ends(given)) for given in data.get("connections", [])]
    kept = [(given, ends) for given, ends in wires if _plain(ends[-1], components) not in taken]
    drivers = {
        split_name(end, components)[0]
        for _, ends in wires
        if _plain(ends[-1], components) in taken
        for end in ends[:-1]
    }
    data["connections"] = [given for given, _ in kept]
    for event in data.get("events", []):
        event["set"] = {k: v for k, v in event["set"].items() if _plain(k, components) not in taken}
    mentions = [
        *(end for _, ends in kept for end in ends),
        *(key for event in data.get("events", []) for key in event["set"]),
        *(
            key
            for each in data.get("summary", {}).values()
            for key in each["of"] + each.get("per", [])
        ),
    ]
    idle = (drivers & components.keys()) - {split_name(key, components)[0] for key in mentions}
    idle = {each for each in idle if "scenario" not in components[each]}
    name = min((each for each in idle if "file" in components[each]), default="mast")
    if asked := data.get("simulation", {}).get("record"):
        gone = idle - {name}
        data["simulation"]["record"] = [
            k for k in asked if split_name(k, components)[0] not in gone
        ]
    for each in idle:
        del components[each]
    return fields, name


def has_wind_field(data: Data) -> bool:
    return any(
        each.get("model") == "WindField"
        or ("scenario" in each and has_wind_field(each["scenario"]))
        for each in data["components"].values()
    )


def rewire_for_wind(data: Data, record: File) -> None:
    series, components = wind_record(record), data["components"]
    drives = {"speed": "mean_speed", "turbulence_intensity": "turbulence_intensity"}
    drives = {output: input_ for output, input_ in drives.items() if output in series.values}
    values: Data = {"averaging_time": min(series.interval, wind_limit("averaging_time"))}
    if "turbulence_intensity" in drives:
        values["turbulence"] = "given"
        values["intensity_time"] = min(series.interval, wind_limit("intensity_time"))
    fields, name = _freed(data, list(drives.values()), values)
    while name in components:
        name += "_"
    components[name] = record.model_dump(mode="json", exclude_defaults=True)
    for field in fields:
        data["connections"] += [f"{name}.{out} -> {field}.{to}" for out, to in drives.items()]
