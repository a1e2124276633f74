"""The keys of a run's summary, as types. docs/results.md describes them for users."""

from typing import Any, Literal, NotRequired, TypeAlias, TypedDict

# By a column's name: its "type", "unit" and "description", and perhaps a "display" unit.
Columns: TypeAlias = dict[str, dict[str, Any]]
# What `master.audit.audit` gives, in J.
EnergyAudit: TypeAlias = dict[str, Any]


class ComponentSummary(TypedDict):
    """One FMU of a run, with the value of each of its parameters."""

    model: str
    guid: str
    sha256: str
    parameters: dict[str, Any]


class ConnectionSummary(TypedDict):
    """One link of a run. Each end is a component's name and then a variable's."""

    source: list[str]
    target: list[str]


class RunSummary(TypedDict):
    """The content of summary.json: what was run, and what came of it.

    Attributes:
        format: The version of this layout.
        name: The scenario's name.
        description: The scenario's description.
        status: How the run ended.
        complete: Whether the status is "complete".
        error: Why the run failed, if it did.
        warnings: What puts the results in doubt.
        notes: What was assumed.
        figures: The scenario's own figures by name, each with its "value" and "unit".
        energy: The energy audit, if one was made.
        limits: The operating limits that were passed, if there are any.
        limit_ranges: The "at_least" and "at_most" of each limit on a frequency, if there is one.
        simulation: The "start", "stop", "step" and "record_interval" in s, the time "reached",
            the number of "steps", the "flavour", the "wall_time", and the "date" if there is one.
        versions: The versions of windfmu, of Python and of the tools that build and load FMUs.
        seeds: The value of each variable that has the role "seed".
        components: Each FMU by its whole name, such as "turbine_2.rotor".
        connections: The plain links that the scenario's wires became.
        scenario: The scenario's tables, with those of its subsystems inside.
        columns: The columns of the rows, in order.
        roles: The role of each output that has one. An earlier release's summary lacks the key.
        drawn_parameters: The turbines' positions and the ramp limits, if there are any: a list of
            values for each component and role.
        results: The "file" of the rows, with its "rows", "bytes" and "crc32". A run that was kept
            in memory has none.
    """

    format: int
    name: str
    description: str
    status: Literal["complete", "failed", "interrupted"]
    complete: bool
    error: str | None
    warnings: list[str]
    notes: list[str]
    figures: dict[str, dict[str, Any]]
    energy: EnergyAudit | None
    limits: NotRequired[list[dict[str, Any]]]
    limit_ranges: NotRequired[list[dict[str, Any]]]
    simulation: dict[str, Any]
    versions: dict[str, str]
    seeds: dict[str, Any]
    components: dict[str, ComponentSummary]
    connections: list[ConnectionSummary]
    scenario: dict[str, Any]
    columns: Columns
    roles: NotRequired[dict[str, str]]
    drawn_parameters: NotRequired[dict[str, dict[str, list[float]]]]
    results: NotRequired[dict[str, Any]]
