"""How much of a gust is left in the mean wind over a rotor's disc."""

from windfmu.component import Real
from windfmu.component.maths import pi, sqrt

# The empirical constants of the filter, after Wilkie and Leithead.
_SHAPE = 0.55  # a
_DECAY = 1.3  # b V / R, which follows from how fast coherence decays across the wind


def rotor_gain(wavenumber: Real, radius: Real) -> Real:
    """The amplitude of a gust in the disc's mean wind, over its amplitude at a point.

    It is the magnitude of this filter, at the mean speed V. Long gusts pass whole.

        H(s) = (sqrt(2) + b s) / ((sqrt(2) + b sqrt(a) s) (1 + b s / sqrt(a)))
        a = 0.55,  b = 1.3 R / V

    Args:
        wavenumber: The gust's frequency over V, in cycles per metre. It may be an array.
        radius: The rotor's radius R, in m. With 0 the gain is 1.
    """
    x = 2 * pi * _DECAY * radius * wavenumber  # b times the angular frequency
    square = x * x
    return sqrt((2 + square) / ((2 + _SHAPE * square) * (1 + square / _SHAPE)))
