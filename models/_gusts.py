"""Random signals as pure functions of time, so that every step size meets the same values.

A band is an endless train of single sine cycles with Gaussian amplitudes, each starting a third
of a period after the last. It is continuous, has unit variance at every instant, and no mean.
With x = frequency * period, its spectrum is proportional to (sin(pi x) / (1 - x^2))^2.
"""

from windfmu.component import Real
from windfmu.component.maths import floor, pick, uniform

STREAMS = 64  # independent bands that one seed holds


def _normal_quantiles(count: int) -> tuple[float, ...]:
    """Tukey's lambda distribution with lambda = 0.135, which is close to the normal one."""
    shares = [(i + 0.5) / count for i in range(count)]
    quantiles = [share**0.135 - (1 - share) ** 0.135 for share in shares]
    deviation = (sum(each * each for each in quantiles) / count) ** 0.5
    return tuple(each / deviation for each in quantiles)


_NORMAL = _normal_quantiles(1024)


def band(seed: Real, stream: int, time: Real, period: float) -> Real:
    position = time * (3 / period)
    cell = floor(position)
    first = cell * STREAMS + stream
    old, middle, new = (
        pick(_NORMAL, len(_NORMAL) * uniform(seed, first + i * STREAMS)) for i in range(3)
    )
    # The cycles stand at a, a + 120 and a + 240 degrees, with a from 0 to 120 across the cell.
    # These polynomials give the sine and cosine of a - 60 degrees, exactly at the cell's ends.
    s = position - cell - 0.5
    square = s * s
    sine = s * (2.0840 - 4 * (2.0840 - 3**0.5) * square)
    cosine = 1 - square * (2.1912 - 4 * (2.1912 - 2) * square)
    return 0.5**0.5 * cosine * (new - old) + 6**-0.5 * sine * (new + old - 2 * middle)
