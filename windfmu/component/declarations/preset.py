"""Named sets of parameter values."""

from collections.abc import Mapping, Sequence

from ..variable import ValueOrTable, dotted


class Preset:
    """Parameter values for one real or typical machine.

    A model lists its presets by name, in its class attribute `presets`.

    Args:
        description: What machine it is, and where the values come from.
        values: The values, by parameter. Those not named keep their defaults.
        assumed: The names of the values that are assumed, rather than measured or published.
    """

    def __init__(
        self, description: str, values: Mapping[str, ValueOrTable], *, assumed: Sequence[str] = ()
    ) -> None:
        self.description = description
        self.values = dotted(values)
        of_tables = [key for key in self.values if key.rpartition(".")[0] in assumed]
        self.assumed = (*assumed, *of_tables)
