"""Turns a design into the scenario of its dynamic check."""

from copy import deepcopy

from windfmu.component.sizing import DynamicForm
from windfmu.errors import InputError
from windfmu.studies.common.cases import Json
from windfmu.system.definition.draft import Draft
from windfmu.system.definition.scenario import Scenario, draft_of
from windfmu.system.loading import load_scenario
from windfmu.system.resolve import assemble, resolve
from windfmu.system.system import Member, Signal, System
from windfmu.units import seconds

from .preparation import given_dynamic_scenario
from .schema import SizingSettings
from .subject import SizingSubject

_NO_GUSTS = "keeps its mean power curve in the dynamic run, which therefore has none of its gusts"


def _gusty_wind(system: System, turbine: str, form: DynamicForm) -> Signal | None:
    """The wind that would drive a turbine's dynamic form, or None if it cannot take that form."""
    link = system.links.get(Signal(turbine, form.mean_wind))
    if link is None or system.members[turbine].start_value(f"{form.unless}.points"):
        return None
    field = system.members[link.source.component].interface
    is_mean_at_hub = link.source.variable in field.with_role("hub_mean_wind")
    speeds = field.with_role("hub_wind")
    if not is_mean_at_hub or not speeds or (link.gain, link.offset) != (1, 0):
        return None
    return Signal(link.source.component, speeds[0])


def _kept_values(draft: Draft, member: Member, form: DynamicForm) -> Json:
    """The values that a turbine hands on to its dynamic form, which may have other defaults."""
    given = draft.components()[str(member.path)].get("parameters", {})
    kept = {}
    for key in form.keeps:
        if key in given:
            kept[key] = given[key]
        elif key in member.interface.named("parameter"):
            kept[key] = member.start_value(key)
    return kept


def _values_left_out(member: Member, form: DynamicForm) -> list[str]:
    """The names of the values that a turbine was given, and that its dynamic form does without."""
    expected = {form.mean_wind, form.unless, *form.drops, *form.keeps}
    variables = member.interface.variables
    return [
        name
        for name, value in member.values.items()
        if name.partition(".")[0] not in expected and value != variables[name].start
    ]


def _with_dynamic_form(original: Draft, member: Member, form: DynamicForm, wind: Signal) -> Draft:
    """A copy of a draft, in which a turbine's dynamic form has taken its place."""
    draft, turbine = Draft(deepcopy(original.data)), str(member.path)
    kept = _kept_values(draft, member, form)
    draft.cut([Signal(turbine, name) for name in (form.mean_wind, *form.drops)])
    draft.replace(turbine, {"model": form.model, "parameters": kept})
    names = {"self": turbine, "wind": str(wind)}
    lender = load_scenario(form.scenario).to_dict()["components"]
    for name in form.borrows:
        names[name] = draft.add(f"{turbine}_{name}", lender[name])
    draft.connect(*(wire.format_map(names) for wire in form.connections))
    return draft


def _derived(subject: SizingSubject, values: Json) -> tuple[Scenario | None, list[str]]:
    """The searched scenario with short steps, and with each turbine in its dynamic form.

    Returns:
        The scenario, or None if no model has a dynamic form; and notes on turbines left as is.
    """
    forms = {
        name: member.interface.dynamic_form
        for name, member in subject.members.items()
        if member.interface.dynamic_form
    }
    if not forms:
        return None, []
    scenario = subject.scenario.with_values(values)
    system, draft = resolve(scenario), draft_of(scenario)
    draft.cut(draft.find("long_step_setting"))
    steps = [
        load_scenario(form.scenario).to_dict()["simulation"]["step"] for form in forms.values()
    ]
    draft.data["simulation"]["step"] = min(steps, key=seconds)
    draft.data["description"] = "The best design, in dynamic models"

    notes = []
    for name, form in forms.items():
        in_top_scenario = name in draft.data["components"]
        wind = _gusty_wind(system, name, form) if in_top_scenario else None
        if wind is None:
            notes.append(f"{name} {_NO_GUSTS}.")
            continue
        changed = _with_dynamic_form(draft, system.members[name], form, wind)
        try:
            resolve(Scenario.from_dict(changed.data, origin=scenario.origin))
        except InputError as error:  # the scenario needs a variable that only the turbine has
            notes.append(f"{name} {_NO_GUSTS}. Its dynamic form does not suit {error.place}.")
            continue
        draft = changed
        left_out = _values_left_out(system.members[name], form)
        if left_out:
            notes.append(f"The dynamic run leaves out {', '.join(left_out)} of {name}.")
    return Scenario.from_dict(draft.data, origin=scenario.origin), notes


def _given(study: SizingSettings, subject: SizingSubject, values: Json) -> Scenario:
    """The scenario that the study names, over the span of the searched one."""
    span = assemble(subject.scenario).simulation
    scenario = given_dynamic_scenario(study, values)
    return scenario.with_simulation(date=span.date, start=span.start, stop=span.stop)


def dynamic_scenario(
    study: SizingSettings, subject: SizingSubject, values: Json
) -> tuple[Scenario | None, list[str]]:
    """A design in dynamic models, over the whole span of the study.

    Args:
        study: The study's file.
        subject: The scenario that is searched.
        values: What the design changes in it.

    Returns:
        The scenario, which is known to build, or None if there is none; and notes for the result.
    """
    options = study.proof
    if not options.enabled:
        return None, []
    scenario: Scenario | None
    notes: list[str] = []
    try:
        if options.scenario:
            scenario = _given(study, subject, values)
        else:
            scenario, notes = _derived(subject, values)
        if scenario is None:
            remedy = "name a dynamic scenario in proof.scenario, or set proof.enabled to false"
            return None, [f"The best design was not run in other models; {remedy}."]
        scenario = scenario.with_values(options.set)
        if options.step:
            scenario = scenario.with_simulation(step=options.step)
        resolve(scenario)
    except InputError as error:
        cause = error.cause
        if options.scenario and error.kind == "unknown name":
            cause += " (proof.names can rename a variable)"
        raise InputError(study.place("proof"), error.place, cause) from None
    for name, its_name in options.names.items():
        if not its_name:
            notes.append(f"The dynamic run leaves out {name}, as proof.names asks.")
    return scenario, notes
