"""Random signals as pure functions of time, so that every step size meets the same values.

A band is an endless train of single sine cycles with random amplitudes, each starting a third
of a period after the last. It is continuous, has unit variance at every instant, and no mean.
With x = frequency * period, its spectrum is proportional to (sin(pi x) / (1 - x^2))^2.
"""

from windfmu.component import Real
from windfmu.component.maths import floor, sqrt, uniform

STREAMS = 64  # independent bands that one seed holds

# For x uniform from -1/2 to 1/2, these give a x + b x^3 a variance of 1 and a kurtosis of 3.
_LINEAR, _CUBIC = 1.215692, 14.148554

# The leading terms of polynomials for sin(2 pi s / 3) and cos(2 pi s / 3), for s from -1/2 to 1/2.
# They are near Taylor's 2.094 and 2.193. The next terms make the polynomials exact at both ends.
_SINE_SLOPE, _COSINE_BEND = 2.0840, 2.1912


def _amplitude(seed: Real, index: Real) -> Real:
    """A random number with a Gaussian's skewness and kurtosis, so that sums soon are Gaussian."""
    x = uniform(seed, index) - 0.5
    return x * (_LINEAR + _CUBIC * (x * x))


def band(seed: Real, stream: int, time: Real, period: float) -> Real:
    """The value of one band at some time.

    Args:
        seed: The seed of the random numbers.
        stream: Which of the seed's independent bands it is, from 0 to below `STREAMS`.
        time: The time, in s.
        period: The length of each sine cycle, in s. The spectrum peaks near it.
    """
    # Time is cut into cells of a third of a period. In each, three cycles overlap.
    position = time * (3 / period)
    cell = floor(position)
    first = cell * STREAMS + stream
    old, middle, new = (_amplitude(seed, first + i * STREAMS) for i in range(3))
    # The cycles stand at a, a + 120 and a + 240 degrees, with a from 0 to 120 across the cell.
    # These polynomials give the sine and cosine of a - 60 degrees, exactly at the cell's ends.
    s = position - cell - 0.5
    square = s * s
    sine = s * (_SINE_SLOPE - 4 * (_SINE_SLOPE - sqrt(3)) * square)
    cosine = 1 - square * (_COSINE_BEND - 4 * (_COSINE_BEND - 2) * square)
    return sqrt(1 / 2) * cosine * (new - old) + sqrt(1 / 6) * sine * (new + old - 2 * middle)
