"""The user's factor on a column whose unit the reader has converted.

Whoever wrote the factor may not have counted on that conversion, and may have put it in too.
"""

import math

from .tables.header_units import HeaderUnit

_ROUNDED_FACTOR = 0.01  # relative: a user may write 746 for the 745.7 W of a horsepower
_SUSPECT_FACTOR = 10  # a scale that goes so far the way of the conversion may well hold it


def remaining_scale(unit: HeaderUnit | None, scale: float) -> float:
    """The user's factor on a column, less any conversion that the reader has made already.

    A factor of 0.001 on `current_mA` is that conversion, and is not to be made twice.

    Args:
        unit: The unit that the column was converted from; None if the user gave it.
        scale: The user's factor.
    """
    if unit and _is_the_conversion(unit, scale):
        return scale / unit.gain
    return scale


def _is_the_conversion(unit: HeaderUnit, scale: float) -> bool:
    return unit.tentative and math.isclose(abs(scale), unit.gain, rel_tol=_ROUNDED_FACTOR)


def scale_doubt(name: str, unit: HeaderUnit | None, scale: float) -> str | None:
    """The warning for a factor that may hold the conversion beside something else; else None.

    Args:
        name: The column's.
        unit: The unit that the column was converted from; None if the user gave it.
        scale: The user's factor.
    """
    size = abs(scale)
    if unit is None or unit.gain == 1 or size in (0, 1) or _is_the_conversion(unit, scale):
        return None
    along_conversion = size if unit.gain > 1 else 1 / size
    if not unit.tentative and along_conversion < _SUSPECT_FACTOR:
        return None
    cause = f"{name} is converted from {unit.text}, and then multiplied by its scale of {scale:g}"
    remedy = f"if the scale holds that conversion too, divide it by {unit.gain:g}"
    return f'{cause}; {remedy}. Giving the column unit = "{unit.text}" ends this warning.'
