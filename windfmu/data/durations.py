"""The units of time: their sizes, and the choice of one to show a span in."""

from collections.abc import Mapping

SECONDS_IN = {"d": 86400, "h": 3600, "min": 60, "s": 1, "ms": 1e-3}  # from the largest down
HOURS_A_YEAR = 8760  # in a year of 365 days


def unit_for(span: float, least: Mapping[str, float], otherwise: str = "s") -> tuple[str, float]:
    """The largest unit that a span has enough of, and that unit's size in s.

    Args:
        span: In s.
        least: By the name of each unit that may be chosen, how many of it are enough.
        otherwise: The unit for a span that has enough of none.
    """
    for name, size in SECONDS_IN.items():
        if name in least and span >= least[name] * size:
            return name, size
    return otherwise, SECONDS_IN[otherwise]
