"""The error for a use of a symbol that a trace cannot record."""

from windfmu.component.variable import ModelError

MATHS = "windfmu.component.maths"


class UntraceableError(ModelError):
    """A symbol was used in a way that cannot be recorded.

    Args:
        cause: What is wrong, and a remedy, as far as the symbol can tell.
        is_explained: Whether that says all, if the model's own line is at fault. Otherwise it
            gives way to what `explanation.py` finds.
    """

    def __init__(self, cause: str, is_explained: bool = False) -> None:
        super().__init__(cause)
        self.is_explained = is_explained
