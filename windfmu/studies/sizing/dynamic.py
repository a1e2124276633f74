"""A design as a dynamic scenario."""

from typing import Any

from windfmu.errors import InputError
from windfmu.studies.common.cases import Json
from windfmu.system.definition.draft import Draft
from windfmu.system.definition.scenario import Scenario, draft_of
from windfmu.system.definition.sections import Model
from windfmu.system.loading import load_scenario
from windfmu.system.resolve import assemble, resolve
from windfmu.system.system import Signal, System

from .schema import SizingStudy
from .subject import SizingSubject, partner

_FOR_LONG_STEPS = {
    "Battery": "foresight",
    "DieselGenset": "sample_time",
    "EnergyManager": "sample_time",
    "ChargeRegulator": "sample_time",
    "WindField": "response_time",
}


def _field_of(subject: SizingSubject, system: System, turbine: str) -> str | None:
    """The wind field whose gusts a rotor could take, if the turbine is one that has a rotor."""
    link = system.links.get(Signal(turbine, "mean_speed"))
    if link is None or system.members[turbine].start_value("power_curve.points"):
        return None
    plain = (link.source.variable, link.gain, link.offset) == ("hub_mean_speed", 1, 0)
    return link.source.component if plain and subject.model(link.source.component) else None


def _with_rotor(draft: Draft, name: str, field: str, village: Json) -> None:
    """hybrid_village's rotor and rectifier, behind a group that takes the turbine's name."""
    own = draft.components()[name].get("parameters", {})
    kept = {key: own[key] for key in ("count", "dc_voltage") if key in own}
    draft.cut([Signal(name, "mean_speed"), Signal(name, "turbulence_intensity")])
    draft.replace(name, {"model": "TurbineGroup", "parameters": kept})
    rotor = draft.add(f"{name}_rotor", village["components"]["rotor"])
    generator = draft.add(f"{name}_generator", village["components"]["generator"])
    draft.drive(Signal(rotor, "wind_speed"), f"{field}.speed")
    draft.connect(f"{rotor}.shaft -- {generator}.shaft", f"{generator}.dc -- {name}.turbine")


def _derived(subject: SizingSubject, values: Json) -> tuple[Scenario | None, list[str]]:
    """With the names of the turbines that stay curves."""
    scenario, turbines = subject.scenario.with_values(values), subject.of_model("MeanTurbine")
    if not turbines:
        return None, []
    system, village = resolve(scenario), load_scenario("hybrid_village").to_dict()

    def with_short_steps(part: Any) -> Any:
        slow = _FOR_LONG_STEPS.get(part.model) if isinstance(part, Model) else None
        parameters = {key: value for key, value in part.parameters.items() if key != slow}
        return part.model_copy(update={"parameters": parameters})

    draft, curves = draft_of(scenario.with_components(with_short_steps)), []
    data = draft.data
    for name in turbines:
        if name in data["components"] and (field := _field_of(subject, system, name)):
            _with_rotor(draft, name, field, village)
        else:
            curves.append(name)
    data["simulation"]["step"] = village["simulation"]["step"]
    data["description"] = "The best design, in dynamic models"
    return Scenario.from_dict(data, origin=scenario.origin), curves


def _partner(
    study: SizingStudy, subject: SizingSubject, values: Json
) -> tuple[Scenario, list[str]]:
    span = assemble(subject.scenario).simulation
    times = {"date": span.date, "start": span.start, "stop": span.stop}
    return partner(study, values).with_simulation(**times), []


def dynamic_scenario(
    study: SizingStudy, subject: SizingSubject, values: Json
) -> tuple[Scenario | None, list[str]]:
    """The design over the whole span of the study, checked; and notes. None if there is none."""
    proof = study.proof
    if not proof.enabled:
        return None, []
    try:
        scenario, curves = (
            _partner(study, subject, values) if proof.scenario else _derived(subject, values)
        )
        if scenario is None:
            remedy = "name a dynamic scenario in proof.scenario, or set proof.enabled to false"
            return None, [f"The best design was not run in other models; {remedy}."]
        scenario = scenario.with_values(proof.set)
        scenario = scenario.with_simulation(step=proof.step) if proof.step else scenario
        resolve(scenario)
    except InputError as error:
        cause = error.cause
        if proof.scenario and error.kind == "unknown name":
            cause += " (proof.names can rename a variable)"
        raise InputError(study.place("proof"), error.place, cause) from None
    cause = "keeps its mean power curve in the dynamic run, which therefore has none of its gusts"
    dropped = [name for name, theirs in proof.names.items() if not theirs]
    return scenario, [
        *(f"{name} {cause}." for name in curves),
        *(f"The dynamic run leaves out {name}, as proof.names asks." for name in dropped),
    ]
