"""Random signals as pure functions of time, so that every step size meets the same values.

A band is an endless train of single sine cycles with random amplitudes, each starting a third
of a period after the last. It is continuous, has unit variance at every instant, and no mean.
With x = frequency * period, its spectrum is proportional to (sin(pi x) / (1 - x^2))^2.
"""

from windfmu.component import Real
from windfmu.component.maths import floor, sqrt, uniform

STREAMS = 64  # independent bands that one seed holds


def _amplitude(seed: Real, index: Real) -> Real:
    """A random number with a Gaussian's skewness and kurtosis, so that sums soon are Gaussian."""
    x = uniform(seed, index) - 0.5
    return x * (1.215692 + 14.148554 * (x * x))


def band(seed: Real, stream: int, time: Real, period: float) -> Real:
    position = time * (3 / period)
    cell = floor(position)
    first = cell * STREAMS + stream
    old, middle, new = (_amplitude(seed, first + i * STREAMS) for i in range(3))
    # The cycles stand at a, a + 120 and a + 240 degrees, with a from 0 to 120 across the cell.
    # These polynomials give the sine and cosine of a - 60 degrees, exactly at the cell's ends.
    s = position - cell - 0.5
    square = s * s
    sine = s * (2.0840 - 4 * (2.0840 - sqrt(3)) * square)
    cosine = 1 - square * (2.1912 - 4 * (2.1912 - 2) * square)
    return sqrt(1 / 2) * cosine * (new - old) + sqrt(1 / 6) * sine * (new + old - 2 * middle)
