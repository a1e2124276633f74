"""Lays a model out flat: each number that it holds gets a *slot*, a place in one list.

Take a model with a parameter `capacitance`, an input `current`, a state `charge` and an output
`voltage`, declared in that order. Its list is:

    0 to 8    the time and the integrator's own numbers; see `slots.py`
    9, 10     the time since the model's last update, and the count of its samples
    11        capacitance
    12        current
    13        charge
    14        voltage

`Layout` goes through the declarations in order, and does three things for each:

- It gives out slots. A parameter, input, state or output takes one for each number. So does the
  energy of each loss, supply and delivery. A `@derived` value or a rate takes none.
- It gives the member a *reader*, which `self.name` calls in an equation. The reader of `charge`
  takes slot 13. That of `voltage` runs its method, and slot 14 only passes the result out.
- It notes what `kernel.py` has to do: start `charge`, integrate its rate, and work out `voltage`.

An array is laid out as so many scalars in neighbouring slots. Only its reader puts them together.

A `Part` is laid out in the same way, at the place where it is declared, with its own `Scope`. The
slots of ports and operating limits follow those of the other members. `stored_energy` and
`lost_energy` come last.

A layout holds no values, so it serves both for numbers and for the symbols of a trace.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from .arrays import ArraySizes, element_names, elements, inside, resized, sizes_in
from .declarations import (
    Curve,
    Declaration,
    Memory,
    OperatingLimit,
    Port,
    Preset,
    Setting,
    State,
    Total,
)
from .equations import ONE_ARRAY, EnergyTerm, Equation
from .maths import add_up
from .model import Component, Part, members
from .port_kinds import PORT_KINDS, PortKind, kind_with_units
from .roles import ROLES, check_role
from .scope import Formula, Scope
from .sizing import DynamicForm, Pricing, declaration_of
from .slots import DEFAULT_TOLERANCE, TIME, TOLERANCE, tolerance_in_range
from .variable import Bounds, ModelError, PlacedError, Value, Variable, spread


class Start(NamedTuple):
    """How a state or a total gets its first value.

    Attributes:
        slot: Its first slot.
        formula: Gives the list of its values, which for a scalar has one.
    """

    slot: int
    formula: Formula


@dataclass(frozen=True)
class Integrated:
    """A continuous state or a total, as the integrator needs it.

    Attributes:
        variable: Its name and slot, whether the FMU shows it or not.
        place: The "file:line" of its rate, for messages. It is empty for an energy that the layout
            adds.
        rate: Its time derivative.
        lowest: Its lower bound, if it has one.
        highest: Its upper bound, if it has one.
        nominal: The size below which its error counts absolutely.
    """

    variable: Variable
    place: str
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
    """An operating limit, with the variables that record where it was passed the most.

    Attributes:
        variable: The name of the input or output that is watched.
        description: What the limit is, for the warning.
        formulas: Those of the watched value, its lower limit and its upper limit.
        kept: The variables that hold the "worst" value, the "limit" that it passed, and the "time".
    """

    variable: str
    description: str
    formulas: tuple[Formula, Formula, Formula]
    kept: dict[str, Variable]


class Layout:
    """The slots of a model and its parts, and all that is to be worked out from them.

    Args:
        model: The model's class.
        defaults: Values for its parameters and inputs, in place of the declared ones.
        tolerance: One for its integrator, in place of the usual one.

    Attributes:
        tolerance: That of its integrator, unless an importer gives another.
        size: The number of slots.
        variables: The FMU's variables, by full name.
        arrays: The size of each array, whether the FMU shows it or not, by its full name.
        presets: Those of the model's presets that suit these sizes.
        memories: The name of what each slot holds, for those that the model carries through time.
        root: The scope of the model itself.
        scopes: That one, and those of all its parts.
        starts: How each state and total gets its first value.
        states: The continuous states.
        totals: The totals, with the energy of each port, loss, supply and delivery.
        computed: The formula of each `@output` and of the two energy sums, by slot.
        requirements: The conditions on the parameters, each after its message.
        flows: The outputs that the energy audit reads.
        watches: The operating limits.
        pricing: What a sizing study assumes the model to cost, if it says so.
        dynamic_form: What takes its place in a sizing's dynamic check, if anything does.

    Raises:
        ModelError: If the model is declared wrongly, or a default or a preset does not fit.
    """

    def __init__(
        self,
        model: type[Component],
        defaults: Mapping[str, Value] | None = None,
        tolerance: float | None = None,
    ) -> None:
        self.model = model
        self.tolerance = tolerance_in_range(tolerance or DEFAULT_TOLERANCE)
        self.size = TOLERANCE + 1  # the last of the slots that every model has
        self.variables: dict[str, Variable] = {}
        self.arrays: dict[str, int] = {}
        self.memories: dict[int, str] = {}
        self.scopes: list[Scope] = []
        self.starts: list[Start] = []
        self.states: list[Integrated] = []
        self.totals: list[Integrated] = []
        self.computed: dict[int, Formula] = {}
        self.requirements: list[tuple[str, Formula]] = []
        self.flows: list[Flow] = []
        self.watches: list[WatchedLimit] = []
        self._stores: list[Formula] = []

        self.root = self._add_scope(model, path=(), fed={}, given_sizes=model._built_sizes)
        self._add_balance()
        self._set_defaults(defaults or {})

        self.pricing = declaration_of(model, Pricing)
        self.dynamic_form = declaration_of(model, DynamicForm)
        # A subclass may have replaced what its parent's pricing names. Only a sizing minds that.
        if self.pricing and any(each is self.pricing for each in vars(model).values()):
            roles = [each.role for each in self.variables.values() if each.role]
            self.pricing.check(self.variables, roles)
        self.presets = {name: each for name, each in model.presets.items() if self._suits(each)}
        self._check_references()

    def _suits(self, preset: Preset) -> bool:
        """Whether a preset fits the sizes. One that does not fit for another reason is refused."""
        try:
            self.numbers(preset.values)
        except ModelError:
            if self.model._built_sizes or sizes_in(self.model, preset.values):
                return False
            raise
        return True

    def _check_references(self) -> None:
        """Refuse two variables with one value reference, which is a hash of the name."""
        references = {variable.reference: variable.name for variable in self.variables.values()}
        clashes = self.variables.keys() - references.values()
        if clashes:
            raise ModelError(f"the value reference of {min(clashes)} is taken; rename it")

    def numbers(self, values: Mapping[str, Value]) -> dict[str, float]:
        """Check values for parameters and inputs, and split them into scalars.

        Args:
            values: Numbers, flags, options, lists and tables, by name.

        Returns:
            The number for each slot, by the name of its variable.
        """
        numbers = {}
        for name, value in values.items():
            if name in self.arrays:
                value = elements(name, self.arrays[name], value)
            for key, scalar in spread(name, value, self.variables).items():
                if key not in self.variables or not self.variables[key].settable:
                    raise ModelError(f"{self.model.__name__} has no parameter or input {key}")
                numbers[key] = self.variables[key].number(scalar)
        return numbers

    def defaults(self) -> list[float]:
        """The slots of a new instance: the defaults of all that can be set, and otherwise 0."""
        values = [0.0] * self.size
        values[TOLERANCE] = self.tolerance
        for variable in self.variables.values():
            values[variable.slot] = variable.start
        return values

    def _set_defaults(self, values: Mapping[str, Value]) -> None:
        """Replace the defaults of some parameters and inputs."""
        for name, number in self.numbers(values).items():
            self.variables[name] = replace(self.variables[name], start=number)

    def allocate(self, count: int = 1) -> int:
        """Give out some more slots, and return the first of them."""
        first = self.size
        self.size += count
        return first

    def _show(self, variable: Variable, name: str, slot: int) -> None:
        """Make a slot a variable of the FMU."""
        if name in self.variables:
            raise ModelError(
                f"{name} is declared twice; stored_energy, lost_energy and the "
                "NAME_energy of each port and loss are made for you"
            )
        if not name.isascii():
            raise ModelError(f"{name}: FMI allows only ASCII in a variable's name")
        self.variables[name] = replace(variable, name=name, slot=slot)

    def _add_scope(
        self,
        model: type[Component],
        path: tuple[str, ...],
        fed: Mapping[str, str],
        given_sizes: Mapping[str, int],
    ) -> Scope:
        """Lay out the model itself, or one of its parts.

        Args:
            model: Its class.
            path: The names of the parts that lead to it.
            fed: For each of its members that a `@feeds` method gives, the name of that method.
                These get no slot.
            given_sizes: What its size parameters and those of its parts stand for.
        """
        if any("__init__" in vars(base) for base in model.__mro__ if base is not object):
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

        _refuse_lists_of_members(model)
        sizes = ArraySizes(model, given_sizes)
        for name in sizes.parameters.keys() & fed.keys():
            raise ModelError(f"{scope.name(name)} sets a size, so no @feeds method can give it")
        scope.sizes |= sizes.arrays
        self.arrays |= {scope.name(name): size for name, size in sizes.arrays.items()}

        declared = members(model)
        equations = [member for member in declared.values() if isinstance(member, Equation)]
        for name, member in declared.items():
            if hasattr(Component, name):
                raise ModelError(f"{model.__name__}.{name}: that name is reserved; choose another")
            if name in fed:
                scope.readers[name] = _from_parent(fed[name])
                if name in sizes.arrays:
                    scope.readers[name] = _as_array(scope, name, scope.readers[name])
            elif isinstance(member, Setting) and name in sizes.arrays:
                self._add_array_setting(scope, member, is_resized=bool(given_sizes))
            elif isinstance(member, Setting) and name in sizes.parameters:
                self._add_size_parameter(scope, member, sizes.parameters[name])
            elif isinstance(member, Setting):
                self._add_setting(scope, member)
            elif isinstance(member, Memory):
                self._add_memory(scope, member, equations)
            elif isinstance(member, Part):
                self._add_part(scope, member, equations, inside(name, given_sizes))
            elif isinstance(member, Port):
                scope.readers[name] = member.power
            elif isinstance(member, Equation):
                self._add_equation(scope, member)

        # These name other members, which must have their variables by now.
        for member in declared.values():
            if isinstance(member, Port) and not path:  # a part's ports lie inside the model
                self._add_port(scope, member)
            elif isinstance(member, OperatingLimit):
                self._add_watch(scope, member)
        for name in declared:
            self._settle_role(scope, name)
        return scope

    def _settle_role(self, scope: Scope, name: str) -> None:
        """Check a variable's role. One that a subclass declares again keeps its parent's."""
        first_element = self.variables.get(scope.name(f"{name}[1]"))
        if first_element and first_element.role:
            raise ModelError(f"{scope.name(name)}: an array takes no role; give it to a scalar")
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
        """Give a parameter or an input a slot and a variable for each of its scalars."""
        name = scope.name(setting.name)
        first = self.size
        for variable in setting.scalars(name):
            self._show(variable, variable.name, self.allocate())
        self._set_defaults({name: setting.default})
        scope.readers[setting.name] = lambda view: setting.read(view._values, first)
        if isinstance(setting, Curve):
            rising = scope.formula(lambda view: getattr(view, setting.name).rising)
            self.requirements.append((f"{name} needs two points or more, with rising x", rising))

    def _add_array_setting(self, scope: Scope, setting: Setting[Any], is_resized: bool) -> None:
        """Give a parameter or an input that is an array a slot and a variable for each element."""
        name, size = scope.name(setting.name), scope.sizes[setting.name]
        first = self.size
        for element in element_names(name, size):
            self._show(setting.variable, element, self.allocate())
        self._set_defaults(
            {name: resized(setting.default, size) if is_resized else setting.default}
        )
        scope.readers[setting.name] = _array_in_slots(scope, first, size)

    def _add_size_parameter(self, scope: Scope, setting: Setting[Any], size: int) -> None:
        """Add an integer that a size follows. Equations read a plain int, and the FMU no other."""
        only_this = Bounds(at_least=size, at_most=size)
        variable = replace(setting.variable, start=float(size), bounds=only_this)
        self._show(variable, scope.name(setting.name), self.allocate())
        scope.readers[setting.name] = lambda view: size

    def _add_memory(
        self, scope: Scope, memory: Memory[Any], equations: list[Equation[Any]]
    ) -> None:
        """Give a state or a total its slots and its start, and find its rate among `equations`."""
        name = scope.name(memory.name)
        if memory.size is not None:
            scope.sizes[memory.name] = memory.size
        size = scope.sizes.get(memory.name)
        slot = scope.slots[memory.name] = self.allocate(size or 1)
        variables = [
            replace(memory.variable, name=element, slot=its_slot)
            for its_slot, element in enumerate(element_names(name, size), slot)
        ]
        for variable in variables:
            self.memories[variable.slot] = name
            if memory.shown:
                self._show(variable, variable.name, variable.slot)

        if name in self.arrays:
            scope.readers[memory.name] = _array_in_slots(scope, slot, self.arrays[name])
        else:
            index = slot if size is None else slice(slot, slot + size)
            scope.readers[memory.name] = lambda view: view._values[index]
        start = scope.formula(memory.start)
        about = f"the start of {name}"
        self.starts.append(Start(slot, lambda root: elements(about, size, start(root))))

        rates = [
            (equation, position)
            for equation in equations
            for position, state in enumerate(equation.rate_of)
            if state.name == memory.name
        ]
        rates_needed = 1 if isinstance(memory, State | Total) else 0
        if len(rates) != rates_needed:
            raise ModelError(
                f"{name} has {len(rates)} @rate_of methods; a State or a Total needs one, "
                "and a Discrete takes @update_of"
            )
        if rates:
            self._add_integrated(scope, memory, variables, *rates[0])

    def _add_integrated(
        self,
        scope: Scope,
        memory: Memory[Any],
        variables: Sequence[Variable],
        equation: Equation[Any],
        position: int,
    ) -> None:
        """Hand each element of a state or a total to the integrator.

        Args:
            scope: The scope that declares it.
            memory: The state or total.
            variables: Its elements.
            equation: The method that gives its rate.
            position: Its place among the states whose rates that method gives.
        """
        name, size = scope.name(memory.name), scope.sizes.get(memory.name)
        whole = scope.formula(equation)

        def rate(root: Component) -> Any:
            return equation.for_each_state(whole(root))[position]

        rates = scope.element_formulas(f"the rate of {name} ({equation.place})", size, rate)
        if not isinstance(memory, State):
            self.totals += map(Integrated, variables, [equation.place] * len(rates), rates)
            return

        def bounds(which: str, source: Any) -> Sequence[Formula | None]:
            if source is None:
                return [None] * len(variables)
            return scope.element_formulas(f"{which} of {name}", size, scope.formula(source))

        lowest, highest = bounds("at_least", memory.at_least), bounds("at_most", memory.at_most)
        nominals = elements(f"the nominal of {name}", size, memory.nominal)
        for i, variable in enumerate(variables):
            state = Integrated(
                variable, equation.place, rates[i], lowest[i], highest[i], nominals[i]
            )
            self.states.append(state)

    def _add_part(
        self,
        scope: Scope,
        part: Part[Any],
        equations: list[Equation[Any]],
        given_sizes: Mapping[str, int],
    ) -> None:
        """Lay out a part, which those of the outer model's `equations` feed that name it."""
        fed = {}
        for equation in equations:
            if equation.feeds:
                fed_part, target = equation.feeds
                if fed_part.name == part.name:
                    fed[target.name] = equation.name
        unknown = fed.keys() - members(part.model).keys()
        if unknown:
            raise ModelError(f"@feeds: the part {part.name} has no variable {min(unknown)}")
        sizes = sizes_in(part.model, part.defaults) | dict(given_sizes)
        inner = self._add_scope(part.model, (*scope.path, part.name), fed, sizes)
        for name, value in part.defaults.items():
            full_name = inner.name(name)
            if given_sizes and full_name in self.arrays:
                self._set_defaults({full_name: resized(value, self.arrays[full_name])})
            elif name not in given_sizes:
                self._set_defaults({full_name: value})
        scope.readers[part.name] = lambda view: inner.view(view._values, view._data, view)

    def _add_equation(self, scope: Scope, equation: Equation[Any]) -> None:
        """Note what a method is for. A rate is noted with its state, and a feed with its part."""
        name = scope.name(equation.name)
        formula = scope.formula(equation)
        size, about = scope.sizes.get(equation.name), f"{name} ({equation.place})"
        scope.readers[equation.name] = lambda view: scope.support.run(equation.evaluate, view)
        if size is not None:
            scope.readers[equation.name] = _as_array(
                scope, equation.name, scope.readers[equation.name], about
            )
        if equation.variable:
            formulas = scope.element_formulas(about, size, formula)
            for element, its_formula in zip(element_names(name, size), formulas, strict=True):
                self._add_output(equation.variable, element, its_formula)
        if equation.term or equation.requirement:
            (formula,) = scope.element_formulas(about, None, formula)
        if equation.update_of:
            scope.updates.append((equation, list(equation.update_of)))
        if equation.requirement:
            prefix = f"{'.'.join(scope.path)}: " if scope.path else ""
            self.requirements.append((prefix + equation.requirement, formula))
        if equation.term == "stored":
            self._stores.append(formula)
        elif equation.term:
            flow = Flow(name, f"{name}_energy", equation.term)
            self._add_flow(flow, equation.description, formula)

    def _add_port(self, scope: Scope, port: Port) -> None:
        """Settle a port's kind, and add the output that accumulates its power."""
        through = port.through.name
        across = port.across.name if port.across else ""
        for name in (through, across):
            if name in self.arrays:
                raise ModelError(f"port {port.name}: {name} is an array; a port takes scalars")
            if name and name not in self.variables:
                raise ModelError(f"port {port.name}: {name} must be an input or an output")
        shared_unit = self.variables[across].unit if across else ""
        kind = kind_with_units(shared_unit, summed_unit=self.variables[through].unit)
        if port.kind is not None and kind != PORT_KINDS[port.kind]:
            cause = f"a {port.kind} port carries {PORT_KINDS[port.kind].units}, not {kind.units}"
            raise ModelError(f"port {port.name}: {cause}; mend its variables, or its kind")
        flow = Flow(port.name, f"{port.name}_energy", port.flows, through, across, kind)
        self._add_flow(flow, port.description, scope.formula(port))

    def _add_watch(self, scope: Scope, limit: OperatingLimit) -> None:
        """Add the three variables that record where an operating limit was passed the most."""
        name = scope.name(limit.name)
        watched = scope.name(limit.variable.name)
        if watched in self.arrays:
            remedy = "watch an output that gives its .max() or .min()"
            raise ModelError(f"limit {name}: {watched} is an array; {remedy}")
        if watched not in self.variables:
            raise ModelError(f"limit {name}: {watched} must be an input or an output")
        unit = self.variables[watched].unit
        kept = {}
        for key, own_unit in (("worst", unit), ("limit", unit), ("time", "s")):
            about = f"{limit.description}: {key}, where it was passed the most; else 0"
            variable = Variable(causality="local", description=about, unit=own_unit)
            slot = self.allocate()
            self._show(variable, f"{name}.{key}", slot)
            self.memories[slot] = name
            kept[key] = self.variables[f"{name}.{key}"]
        formulas = (
            scope.formula(limit.variable),
            scope.formula(limit.at_least),
            scope.formula(limit.at_most),
        )
        self.watches.append(WatchedLimit(watched, limit.description, formulas, kept))

    def _add_flow(self, flow: Flow, description: str, power: Formula) -> None:
        """Add the output that accumulates a power, for the energy audit."""
        slot = self.allocate()
        self._show(_energy(f"{description}, accumulated"), flow.variable, slot)
        self.totals.append(Integrated(self.variables[flow.variable], place="", rate=power))
        self.memories[slot] = flow.variable
        self.flows.append(flow)

    def _add_output(self, variable: Variable, name: str, formula: Formula) -> None:
        """Add an output that is worked out anew for each instant."""
        slot = self.allocate()
        self._show(variable, name, slot)
        self.computed[slot] = formula

    def _add_balance(self) -> None:
        """Add `stored_energy` and `lost_energy`, if the model deals in energy at all."""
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


def _refuse_lists_of_members(model: type[Component]) -> None:
    """Refuse declarations that stand in a list alone, since those get no names."""
    for base in model.__mro__:
        for name, value in vars(base).items():
            items = value if isinstance(value, list | tuple) else []
            if any(isinstance(item, Declaration) and not hasattr(item, "name") for item in items):
                raise ModelError(f"{name} is a list of declarations; {ONE_ARRAY}")


def _array_in_slots(scope: Scope, first: int, size: int) -> Formula:
    """The reader of an array whose elements lie in the slots from `first` on."""
    return lambda view: scope.support.array(view, view._values[first : first + size])


def _as_array(scope: Scope, member: str, reader: Formula, about: str = "") -> Formula:
    """The reader of an array that a method gives, perhaps as a list or as one number for all."""
    about, size = about or scope.name(member), scope.sizes[member]
    return lambda view: scope.support.array(view, elements(about, size, reader(view)))


def _from_parent(method: str) -> Formula:
    """The reader of a part's member that a `@feeds` method of the outer model gives."""
    return lambda view: getattr(view._parent, method)


def _energy(description: str) -> Variable:
    """The pattern for an output that is an energy."""
    return Variable(causality="output", description=description, unit="J", display="kWh")
