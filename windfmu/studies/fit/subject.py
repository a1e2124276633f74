"""What is fitted, as a system, with its variables by the names that the study gives them."""

from dataclasses import dataclass
from pathlib import Path

from windfmu.component.variable import Value
from windfmu.errors import InputError, Place, at, suggest
from windfmu.system.assembly.assembly import Assembly
from windfmu.system.definition.naming import split_name
from windfmu.system.definition.scenario import Scenario
from windfmu.system.loading import load_scenario
from windfmu.system.resolve import assemble, build_system
from windfmu.system.system import Signal, System
from windfmu.system.values import find_variable, settings

from .schema import FitStudy

ALONE = "model"
"""The name of the component, where the subject is one model or FMU."""


@dataclass(frozen=True)
class FitSubject:
    assembly: Assembly
    system: System
    alone: bool

    @property
    def scenario(self) -> Scenario:
        return self.assembly.scenario

    @property
    def title(self) -> str:
        return self.system.members[ALONE].interface.model if self.alone else self.scenario.name

    @property
    def ours(self) -> bool:
        """Whether it is one co-simulation FMU of a windfmu model."""
        interface = next(iter(self.system.members.values())).interface
        return self.alone and interface.ours and interface.kind == "co-simulation"

    def name(self, signal: Signal) -> str:
        return signal.variable if self.alone else str(signal)

    def split(self, name: str) -> Signal:
        """Its variable is not checked, so it may name a whole list."""
        members = self.system.members
        signal = Signal(ALONE, name) if self.alone else Signal(*split_name(name, members))
        if signal.component not in members:
            remedy = suggest(signal.component, members)
            raise InputError(f"write component.variable, of a component that exists; {remedy}")
        return signal

    def find(self, name: str, what: str, *causalities: str) -> Signal:
        signal = self.split(name)
        interface = self.system.members[signal.component].interface
        if find_variable(interface, signal.variable, what, *causalities).kind == "string":
            raise InputError("it is text, and a fit takes only numbers")
        return signal

    def check_free(self, signal: Signal) -> None:
        if link := self.system.links.get(signal):
            raise InputError(f"{link.source} drives it already; take that connection out")

    def values(self, given: dict[str, Value], place: Place) -> dict[Signal, float | str]:
        """Checked, by the scalars that hold them."""
        found: dict[Signal, float | str] = {}
        for name, value in given.items():
            with at(f"{place}.{name}"):
                component, variable = signal = self.split(name)
                self.check_free(signal)
                scalars = settings(self.system.members[component].interface, variable, value)
                found |= {Signal(component, key): scalar for key, scalar in scalars.items()}
        return found


def _scenario(study: FitStudy) -> Scenario:
    if (given := study.scenario) is not None:
        is_file = isinstance(given, str) and Path(given).suffix
        scenario = load_scenario(study.locate(str(given)) if is_file else given)
        return scenario.with_simulation(step=study.step) if study.step else scenario
    keys = study.model_dump(include={"model", "fmu", "preset", "interface"}, exclude_none=True)
    step = study.step or 1
    data = {"simulation": {"stop": step, "step": step}, "components": {ALONE: keys}}
    return Scenario.from_dict(data, folder=study.locate(""))


def subject_of(study: FitStudy) -> FitSubject:
    """Built and checked. The system has the values of `set`, and the scenario has not."""
    alone = study.scenario is None
    key = "scenario" if not alone else "model" if study.model else "fmu"
    try:
        assembly = assemble(_scenario(study))
        subject = FitSubject(assembly, build_system(assembly), alone)
    except InputError as error:
        # The scenario of a model alone is ours, so its keys mean nothing to the user.
        if alone and f"components.{ALONE}.preset" in error.place:
            key, error = "preset", error.below(f"components.{ALONE}.preset")
        elif alone:
            error = error.below(f"components.{ALONE}")
        raise InputError(study.place(key), error) from None
    if alone and not (study.step or subject.system.members[ALONE].interface.varies_step):
        raise InputError(study.place("step"), "this FMU takes only equal steps; give their length")
    for (component, variable), value in subject.values(study.set, study.place("set")).items():
        subject.system.members[component].values[variable] = value
    return subject
