"""What is fitted, as a system, with its variables by the names that the study gives them."""

from dataclasses import dataclass

from windfmu.component.arrays import inside, tables_of_model
from windfmu.component.variable import Value
from windfmu.errors import InputError, at, suggest
from windfmu.studies.common.scenario_cases import named_scenario
from windfmu.studies.common.subject import Subject
from windfmu.system.assembly.flattening import flatten
from windfmu.system.definition.classes import slave_fmu, source_of
from windfmu.system.definition.naming import split_name
from windfmu.system.definition.scenario import Scenario
from windfmu.system.definition.sections import Model
from windfmu.system.definition.sizes import sizes_for
from windfmu.system.definition.table_files import with_files_moved, with_files_read
from windfmu.system.resolve import resolve
from windfmu.system.system import Signal
from windfmu.system.values import find_variable, settings

from .schema import FitSettings

ALONE = "model"
"""The name of the component, where the subject is one model or FMU."""


@dataclass(frozen=True, eq=False)
class FitSubject(Subject):
    """The model, FMU or scenario that is fitted.

    Attributes:
        alone: Whether it is one model or FMU. Its variables then go by their bare names.
    """

    alone: bool

    @property
    def title(self) -> str:
        """The name of the model, or of the scenario."""
        return self.system.members[ALONE].interface.model if self.alone else self.scenario.name

    @property
    def ours(self) -> bool:
        """Whether it is one co-simulation FMU of a windfmu model."""
        if not self.alone:
            return False
        interface = self.system.members[ALONE].interface
        return interface.ours and interface.kind == "co-simulation"

    def name(self, signal: Signal) -> str:
        """What the study's file and its results call a variable."""
        return signal.variable if self.alone else str(signal)

    def split(self, name: str) -> Signal:
        """The component and the variable in a name. The variable is not checked: lists pass."""
        members = self.system.members
        signal = Signal(ALONE, name) if self.alone else Signal(*split_name(name, members))
        if signal.component not in members:
            remedy = suggest(signal.component, members)
            raise InputError(f"write component.variable, of a component that exists; {remedy}")
        return signal

    def find(self, name: str, what: str, *causalities: str) -> Signal:
        """The numeric variable that a name stands for.

        Args:
            name: As the study's file has it.
            what: The word for such a variable in an error, such as "input".
            *causalities: Those that it may have.
        """
        signal = self.split(name)
        interface = self.system.members[signal.component].interface
        if find_variable(interface, signal.variable, what, *causalities).kind == "string":
            raise InputError("it is text, and a fit takes only numbers")
        return signal

    def values(
        self, given: dict[str, Value], study: FitSettings, key: str
    ) -> dict[Signal, float | str]:
        """A table of values, checked, by the scalar variables that hold them.

        Args:
            given: The table as it is written.
            study: Whose table it is.
            key: Where it stands in the study's file, such as "tests[1].set".
        """
        found: dict[Signal, float | str] = {}
        tables = {
            self.name(Signal(component, name)): form
            for component, member in self.system.members.items()
            for name, form in member.interface.tables.items()
        }
        with at(study.place(key)):
            given = with_files_read(with_files_moved(given, study.locate), tables)
        for name, value in given.items():
            with at(study.place(f"{key}.{name}")):
                signal = self.split(name)
                self.check_free(signal)
                interface = self.system.members[signal.component].interface
                for variable, scalar in settings(interface, signal.variable, value).items():
                    found[Signal(signal.component, variable)] = scalar
        return found


def _with_sizes(scenario: Scenario, given: dict[str, Value]) -> Scenario:
    """The scenario with those of some values that decide the sizes of its models' arrays."""
    if not given:
        return scenario
    for name, placed in flatten(scenario).components.items():
        table, own = placed.table, inside(name, given)
        if not own or not isinstance(table, Model) or slave_fmu(table.model):
            continue
        source = source_of(table.model)
        own = with_files_read(own, tables_of_model(source.model))
        sizes = sizes_for(source, table.parameters | own, table.preset) or {}
        if sizes.keys() & own.keys():
            # Any list may be one whose length follows a size.
            deciding = [key for key in own if key in sizes or isinstance(own[key], list | tuple)]
            scenario = scenario.with_values({f"{name}.{key}": own[key] for key in deciding})
    return scenario


def _whole_scenario(study: FitSettings, given: str | Scenario) -> FitSubject:
    with at(study.place("scenario")):
        scenario = named_scenario(study, given)
        if study.step:
            scenario = scenario.with_simulation(step=study.step)
        scenario = _with_sizes(scenario, with_files_moved(study.set, study.locate))
        return FitSubject(scenario, resolve(scenario), alone=False)


def _one_component(study: FitSettings) -> FitSubject:
    keys = study.model_dump(include={"model", "fmu", "preset", "interface"}, exclude_none=True)
    step = study.step or 1
    data = {"simulation": {"stop": step, "step": step}, "components": {ALONE: keys}}
    try:
        scenario = Scenario.from_dict(data, folder=study.locate(""))
        given = {f"{ALONE}.{key}": x for key, x in study.set.items()}
        scenario = _with_sizes(scenario, with_files_moved(given, study.locate))
        system = resolve(scenario)
    except InputError as error:
        # This scenario is ours, so its keys mean nothing to the user.
        preset_key = f"components.{ALONE}.preset"
        if preset_key in error.place:
            raise InputError(study.place("preset"), error.below(preset_key)) from None
        key = "model" if study.model else "fmu"
        raise InputError(study.place(key), error.below(f"components.{ALONE}")) from None
    if not (study.step or system.members[ALONE].interface.varies_step):
        raise InputError(study.place("step"), "this FMU takes only equal steps; give their length")
    return FitSubject(scenario, system, alone=True)


def subject_of(study: FitSettings) -> FitSubject:
    """Builds and checks what a study fits. The system has the values of `set`, the scenario not."""
    if study.scenario is None:
        subject = _one_component(study)
    else:
        subject = _whole_scenario(study, study.scenario)
    for (component, variable), value in subject.values(study.set, study, "set").items():
        subject.system.members[component].values[variable] = value
    return subject
