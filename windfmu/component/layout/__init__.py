"""Lays a model out flat: each number that it holds gets a *slot*, a place in one list.

Take a model with a parameter `capacitance`, an input `current`, a state `charge` and an output
`voltage`, declared in that order. Its list is:

    0 to 9    the time and the integrator's own numbers; see `../slots.py`
    10, 11    the time since the model's last update, and the count of its samples
    12        capacitance
    13        current
    14        charge
    15        voltage

`Layout` goes through the declarations in order, and does three things for each:

- It gives out slots. A parameter, input, state or output takes one for each number. So does the
  energy of each loss, supply and delivery. A `@derived` value or a rate takes none.
- It gives the member a *reader*, which `self.name` calls in an equation. The reader of `charge`
  takes slot 14. That of `voltage` runs its method, and slot 15 only passes the result out.
- It notes what `kernel.py` has to do: start `charge`, integrate its rate, and work out `voltage`.

An array is laid out as so many scalars in neighbouring slots. Only its reader puts them together.

A `Part` is laid out in the same way, at the place where it is declared, with its own `Scope`. The
slots of ports and operating limits follow those of the other members. `stored_energy` and
`lost_energy` come last.

A layout holds no values, so it serves both for numbers and for the symbols of a trace.

`scopes.py` goes through the declarations, and hands each to the module for its kind. Those add to
the `FlatModel` of `flat_model.py`.
"""

from collections.abc import Mapping

from ..arrays import sizes_in
from ..declarations import Preset
from ..model import Component
from ..sizing import DynamicForm, Pricing, declaration_of
from ..slots import DEFAULT_TOLERANCE, TOLERANCE, tolerance_in_range
from ..variable import ModelError, Value
from .energy import add_balance
from .flat_model import FlatModel, Flow, Integrated
from .scopes import add_scope

__all__ = ["Flow", "Integrated", "Layout"]


class Layout(FlatModel):
    """A whole model, laid out flat and checked. `FlatModel` lists the rest of its attributes.

    Args:
        model: The model's class.
        defaults: Values for its parameters and inputs, in place of the declared ones.
        tolerance: One for its integrator, in place of the usual one.

    Attributes:
        tolerance: That of its integrator, unless an importer gives another.
        presets: Those of the model's presets that suit these sizes.
        root: The scope of the model itself.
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
        super().__init__(model)
        self.tolerance = tolerance_in_range(tolerance or DEFAULT_TOLERANCE)
        self.root = add_scope(self, model, path=(), fed={}, given_sizes=model._built_sizes)
        add_balance(self)
        self.set_defaults(defaults or {})

        self.pricing = declaration_of(model, Pricing)
        self.dynamic_form = declaration_of(model, DynamicForm)
        # A subclass may have replaced what its parent's pricing names. Only a sizing minds that.
        if self.pricing and any(each is self.pricing for each in vars(model).values()):
            roles = [each.role for each in self.variables.values() if each.role]
            self.pricing.check(self.variables, roles)
        self.presets = {name: each for name, each in model.presets.items() if self._suits(each)}
        self._check_references()

    def defaults(self) -> list[float]:
        """The slots of a new instance: the defaults of all that can be set, and otherwise 0."""
        values = [0.0] * self.size
        values[TOLERANCE] = self.tolerance
        for variable in self.variables.values():
            values[variable.slot] = variable.start
        return values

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
