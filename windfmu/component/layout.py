"""A model, with its parts, laid out flat: each number that it holds gets a slot in one list."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from .declarations import (
    Curve,
    Declaration,
    Memory,
    OperatingLimit,
    Port,
    Setting,
    State,
    Total,
    evaluate,
)
from .equations import EnergyTerm, Equation
from .maths import Real, add_up
from .model import Component, Part
from .port_kinds import PORT_KINDS, PortKind, kind_with_units
from .roles import ROLES, check_role
from .sizing import DynamicForm, Pricing, declaration_of
from .slots import STUCK, TIME
from .variable import ModelError, PlacedError, Value, Variable, spread

Formula: TypeAlias = Callable[[Component], Any]


@dataclass(eq=False)
class Scope:
    """The model itself, or one of its parts."""

    model: type[Component]
    path: tuple[str, ...]
    since: int
    ticks: int
    readers: dict[str, Formula] = field(default_factory=dict)
    slots: dict[str, int] = field(default_factory=dict)
    updates: list[tuple[Equation[Any], list[Memory[Any]]]] = field(default_factory=list)

    def name(self, local: str) -> str:
        return ".".join((*self.path, local))

    def overrides(self, method: str) -> bool:
        return getattr(self.model, method) is not getattr(Component, method)

    def view(
        self, values: Sequence[Real], data: Sequence[Real], parent: Component | None = None
    ) -> Component:
        model = object.__new__(self.model)
        vars(model).update(_readers=self.readers, _values=values, _data=data, _parent=parent)
        return model

    def within(self, root: Component) -> Component:
        for part in self.path:
            root = getattr(root, part)
        return root

    def formula(self, source: Any) -> Formula:
        """A number, member or function of this scope, as a function of the whole model."""
        return lambda root: evaluate(source, self.within(root))


@dataclass(frozen=True)
class Integrated:
    variable: Variable  # whether it is shown or not
    place: str  # of its rate
    rate: Formula
    lowest: Formula | None = None
    highest: Formula | None = None
    nominal: float = 1.0

    @property
    def slot(self) -> int:
        return self.variable.slot


@dataclass(frozen=True)
class Flow:
    """An output that the energy audit reads: a port's energy, a loss, a supply or the store.

    Attributes:
        name: The name of the port or the equation, such as "terminals".
        variable: The output that holds the energy, such as "terminals_energy".
        term: Its term in the balance. A port's is "in" or "out".
        through: A port's variable that adds up in a node.
        across: A port's variable that a node shares, if there is one.
        kind: A port's kind. It is None for anything else.
    """

    name: str
    variable: str
    term: EnergyTerm | str
    through: str = ""
    across: str = ""
    kind: PortKind | None = None


@dataclass(frozen=True)
class WatchedLimit:
    """An operating limit. It keeps the worst value, the limit that this passed, and when."""

    variable: str
    description: str
    formulas: tuple[Formula, Formula, Formula]  # of the value, its lowest and its highest
    kept: dict[str, Variable]


def members(model: type[Component]) -> dict[str, Declaration[Any]]:
    """What a class declares or inherits, in order."""
    found = {name: None for base in reversed(model.__mro__) for name in vars(base)}
    return {
        name: member
        for name in found
        if isinstance(member := getattr(model, name, None), Declaration)
        and type(member) is not Declaration
    }


class Layout:
    def __init__(self, model: type[Component], defaults: Mapping[str, Value] | None = None) -> None:
        self.model = model
        self.size = STUCK + 1
        self.variables: dict[str, Variable] = {}
        self.memories: dict[int, str] = {}  # names, by slot
        self.scopes: list[Scope] = []
        self.starts: list[tuple[int, int | None, Formula]] = []
        self.states: list[Integrated] = []
        self.totals: list[Integrated] = []
        self.computed: dict[int, Formula] = {}
        self.requirements: list[tuple[str, Formula]] = []
        self.flows: list[Flow] = []
        self.watches: list[WatchedLimit] = []
        self._stores: list[Formula] = []
        self.root = self._add_scope(model, (), {})
        self._add_balance()
        self._set_defaults(defaults or {})
        self.pricing = declaration_of(model, Pricing)
        self.dynamic_form = declaration_of(model, DynamicForm)
        # A subclass may have replaced what its parent's pricing names. Only a sizing minds that.
        if self.pricing and any(each is self.pricing for each in vars(model).values()):
            roles = [each.role for each in self.variables.values() if each.role]
            self.pricing.check(self.variables, roles)
        for preset in model.presets.values():
            self.numbers(preset.values)
        references = {variable.reference: variable.name for variable in self.variables.values()}
        if clashes := self.variables.keys() - references.values():
            raise ModelError(f"the value reference of {min(clashes)} is taken; rename it")

    def numbers(self, values: Mapping[str, Value]) -> dict[str, float]:
        """Values for parameters and inputs, checked and split into scalars."""
        numbers = {}
        for name, value in values.items():
            for key, scalar in spread(name, value, self.variables).items():
                if key not in self.variables or not self.variables[key].settable:
                    raise ModelError(f"{self.model.__name__} has no parameter or input {key}")
                numbers[key] = self.variables[key].number(scalar)
        return numbers

    def defaults(self) -> list[float]:
        values = [0.0] * self.size
        for variable in self.variables.values():
            values[variable.slot] = variable.start
        return values

    def _set_defaults(self, values: Mapping[str, Value]) -> None:
        for name, number in self.numbers(values).items():
            self.variables[name] = replace(self.variables[name], start=number)

    def allocate(self, count: int = 1) -> int:
        self.size += count
        return self.size - count

    def _show(self, variable: Variable, name: str, slot: int) -> None:
        if name in self.variables:
            raise ModelError(f"{name} is declared twice; stored_energy, lost_energy and the "
                             "NAME_energy of each port and loss are made for you")  # fmt: skip
        if not name.isascii():
            raise ModelError(f"{name}: FMI allows only ASCII in a variable's name")
        self.variables[name] = replace(variable, name=name, slot=slot)

    def _add_scope(
        self, model: type[Component], path: tuple[str, ...], fed: Mapping[str, str]
    ) -> Scope:
        if "__init__" in {name for base in model.__mro__[:-1] for name in vars(base)}:
            raise PlacedError(
                model.__init__,
                "__init__ is not used, since a model is only its declarations; declare a "
                "Parameter for a setting, a State or a Discrete for what changes, and a "
                "DiscreteVector for a list of past values",
            )
        scope = Scope(model, path, since=self.allocate(), ticks=self.allocate())
        self.scopes.append(scope)
        scope.readers["time"] = lambda view: view._values[TIME]
        scope.readers["since_update"] = lambda view: view._values[scope.since]
        declared = members(model)
        equations = [member for member in declared.values() if isinstance(member, Equation)]
        for name, member in declared.items():
            if hasattr(Component, name):
                raise ModelError(f"{model.__name__}.{name}: that name is reserved; choose another")
            if name in fed:
                scope.readers[name] = lambda view, feed=fed[name]: getattr(view._parent, feed)  # type: ignore[misc]
            elif isinstance(member, Setting):
                self._add_setting(scope, member)
            elif isinstance(member, Memory):
                self._add_memory(scope, member, equations)
            elif isinstance(member, Part):
                self._add_part(scope, member, equations)
            elif isinstance(member, Port):
                scope.readers[name] = member.power
            elif isinstance(member, Equation):
                self._add_equation(scope, member)
        for member in declared.values():
            if isinstance(member, Port) and not path:  # a part's ports lie inside the model
                self._add_port(scope, member)
            elif isinstance(member, OperatingLimit):
                self._add_watch(scope, member)
        for name in declared:
            self._settle_role(scope, name)
        return scope

    def _settle_role(self, scope: Scope, name: str) -> None:
        """Checks a variable's role. One that a subclass declares again keeps its parent's."""
        variable = self.variables.get(scope.name(name))
        if variable is None:
            member = getattr(scope.model, name)
            if isinstance(member, Memory) and member.variable.role and name in scope.slots:
                raise ModelError(f"{scope.name(name)}: a state with a role needs output=True")
            return
        if variable.role is not None:
            check_role(variable)
            return
        for base in scope.model.__mro__:
            inherited = getattr(vars(base).get(name), "variable", None)
            role = inherited.role if isinstance(inherited, Variable) else None
            if role in ROLES and ROLES[role].fits(variable):
                self.variables[variable.name] = replace(variable, role=role)
                return

    def _add_setting(self, scope: Scope, setting: Setting[Any]) -> None:
        name, first = scope.name(setting.name), self.size
        for variable in setting.scalars(name):
            self._show(variable, variable.name, self.allocate())
        self._set_defaults({name: setting.default})
        scope.readers[setting.name] = lambda view: setting.read(view._values, first)
        if isinstance(setting, Curve):
            rising = scope.formula(lambda view: getattr(view, setting.name).rising)
            self.requirements.append((f"{name} needs two points or more, with rising x", rising))

    def _add_memory(
        self, scope: Scope, memory: Memory[Any], equations: list[Equation[Any]]
    ) -> None:
        name, size = scope.name(memory.name), memory.size
        slot = scope.slots[memory.name] = self.allocate(size or 1)
        place = slot if size is None else slice(slot, slot + size)
        scope.readers[memory.name] = lambda view: view._values[place]
        self.starts.append((slot, size, scope.formula(memory.start)))
        if memory.shown:
            self._show(memory.variable, name, slot)
        rates = [each for each in equations if each.rate_of and each.rate_of.name == memory.name]
        if len(rates) != isinstance(memory, State | Total):
            raise ModelError(
                f"{name} has {len(rates)} @rate_of methods; a State or a Total needs one, "
                "and a Discrete takes @update_of"
            )
        variable = replace(memory.variable, name=name, slot=slot)
        self.memories |= dict.fromkeys(range(slot, slot + (size or 1)), name)
        if isinstance(memory, State):
            bounds = (memory.at_least, memory.at_most)
            lowest, highest = (None if each is None else scope.formula(each) for each in bounds)
            line, rate = rates[0].place, scope.formula(rates[0])
            self.states.append(Integrated(variable, line, rate, lowest, highest, memory.nominal))
        elif isinstance(memory, Total):
            self.totals.append(Integrated(variable, rates[0].place, scope.formula(rates[0])))

    def _add_part(self, scope: Scope, part: Part[Any], equations: list[Equation[Any]]) -> None:
        fed = {
            each.feeds[1].name: each.name
            for each in equations
            if each.feeds and each.feeds[0].name == part.name
        }
        if unknown := fed.keys() - members(part.model).keys():
            raise ModelError(f"@feeds: the part {part.name} has no variable {min(unknown)}")
        inner = self._add_scope(part.model, (*scope.path, part.name), fed)
        self._set_defaults({inner.name(name): value for name, value in part.defaults.items()})
        scope.readers[part.name] = lambda view: inner.view(view._values, view._data, view)

    def _add_equation(self, scope: Scope, equation: Equation[Any]) -> None:
        name, formula = scope.name(equation.name), scope.formula(equation)
        scope.readers[equation.name] = equation.evaluate
        if equation.variable:
            self._add_output(equation.variable, name, formula)
        if equation.update_of:
            scope.updates.append((equation, list(equation.update_of)))
        if equation.requirement:
            prefix = f"{'.'.join(scope.path)}: " if scope.path else ""
            self.requirements.append((prefix + equation.requirement, formula))
        if equation.term == "stored":
            self._stores.append(formula)
        elif equation.term:
            self._add_flow(
                Flow(name, f"{name}_energy", equation.term), equation.description, formula
            )

    def _add_port(self, scope: Scope, port: Port) -> None:
        through, across = port.through.name, port.across.name if port.across else ""
        for name in filter(None, (through, across)):
            if name not in self.variables:
                raise ModelError(f"port {port.name}: {name} must be an input or an output")
        kind = kind_with_units(
            self.variables[across].unit if across else "", self.variables[through].unit
        )
        if port.kind is not None and kind != PORT_KINDS[port.kind]:
            cause = f"a {port.kind} port carries {PORT_KINDS[port.kind].units}, not {kind.units}"
            raise ModelError(f"port {port.name}: {cause}; mend its variables, or its kind")
        flow = Flow(port.name, f"{port.name}_energy", port.flows, through, across, kind)
        self._add_flow(flow, port.description, scope.formula(port))

    def _add_watch(self, scope: Scope, limit: OperatingLimit) -> None:
        name, watched = scope.name(limit.name), scope.name(limit.variable.name)
        if watched not in self.variables:
            raise ModelError(f"limit {name}: {watched} must be an input or an output")
        unit, kept = self.variables[watched].unit, {}
        for key, own_unit in (("worst", unit), ("limit", unit), ("time", "s")):
            about = f"{limit.description}: {key}, where it was passed the most; else 0"
            variable = Variable(causality="local", description=about, unit=own_unit)
            self._show(variable, f"{name}.{key}", slot := self.allocate())
            kept[key], self.memories[slot] = self.variables[f"{name}.{key}"], name
        value, lowest, highest = map(scope.formula, (limit.variable, limit.at_least, limit.at_most))
        self.watches.append(
            WatchedLimit(watched, limit.description, (value, lowest, highest), kept)
        )

    def _add_flow(self, flow: Flow, description: str, power: Formula) -> None:
        slot = self.allocate()
        self._show(_energy(f"{description}, accumulated"), flow.variable, slot)
        self.totals.append(Integrated(self.variables[flow.variable], "", power))
        self.memories[slot] = flow.variable
        self.flows.append(flow)

    def _add_output(self, variable: Variable, name: str, formula: Formula) -> None:
        slot = self.allocate()
        self._show(variable, name, slot)
        self.computed[slot] = formula

    def _add_balance(self) -> None:
        if not self.flows and not self._stores:
            return
        losses = [self.variables[flow.variable].slot for flow in self.flows if flow.term == "lost"]
        self._add_output(
            _energy("Energy held"),
            "stored_energy",
            lambda root: add_up(stored(root) for stored in self._stores),
        )
        self._add_output(
            _energy("All losses, accumulated"),
            "lost_energy",
            lambda root: add_up(root._values[slot] for slot in losses),
        )
        self.flows.append(Flow("stored", "stored_energy", "stored"))


def _energy(description: str) -> Variable:
    return Variable(causality="output", description=description, unit="J", display="kWh")
