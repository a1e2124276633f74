"""Gusts over an area, as a sum of plane waves that the wind carries along.

The spectrum is cut into bands of wavenumber k, in cycles per metre. Each band has two waves, of
which one swells while the other fades, so that its variance is constant. When a wave has faded out,
another takes its place, with a new k within the band, a new phase and a new slant. That one is laid
out along the wind's direction of that moment, and keeps it. So the gusts follow a turning wind
without a jump and without speeding up, and their spectrum has no lines.

With s the wind run, and x and y along and across the wind, a wave is

    cos(k (2 pi (s - x) + 4.5 c x + 5 d y) + phase)

The slants c and d have Cauchy's distribution, for which the mean of cos(a c) is exp(-|a|). So over
many waves the coherence of two places is exp(-k (4.5 |dx| + 5 |dy|)).
"""

from collections.abc import Sequence
from typing import NamedTuple

from windfmu.component import Real
from windfmu.component.maths import cos, floor, maximum, pi, polynomial, power, sin, tan, uniform

BANDS = 24  # each is about half an octave wide
WAVES = 2 * BANDS
ALONG_DECAY, ACROSS_DECAY = 4.5, 5.0  # of the coherence, per wavelength (assumed)

_LONGEST = 32.0  # wavelength, in length scales. The first band also takes the 3 % beyond it.
_SHORTEST = 1 / 8  # wavelength, in diameters. A rotor leaves a thousandth of its variance.
_LEAST_RANGE = 1024.0  # of the wavenumbers, for a rotor that is large beside the length scale
_LIFE = 4.0  # wavelengths of wind run. A shorter life would smear the spectrum.
_STAGGER = (5**0.5 - 1) / 2  # of a life from band to band, so that no two begin together
_DRAWS = 4  # random numbers for each wave
# A least-squares fit of cos(2 pi t) in powers of t^2, for t from -1/2 to 1/2. It is within 5e-5.
_COSINE = (0.999959, -19.730939, 64.671366, -82.390244, 45.619765)


class Wave(NamedTuple):
    """One plane wave, whose angle in turns is per_run s + per_east x + per_north y + phase.

    Attributes:
        life: How many waves have had its place before it.
        phase: In turns.
        per_run: The turns that a metre of wind run adds.
        per_east: Likewise for a metre to the east.
        per_north: Likewise for a metre to the north.
    """

    life: Real
    phase: Real
    per_run: Real
    per_east: Real
    per_north: Real


def cosine_of_turns(turns: Real) -> Real:
    """cos(2 pi turns), as a polynomial that is far quicker than the C library's cosine."""
    within = turns - floor(turns + 0.5)
    return polynomial(_COSINE, within * within)


def band_edges(length_scale: Real, diameter: Real) -> list[Real]:
    """The rising wavenumbers between which the bands lie, in cycles per metre."""
    lowest = 1 / (_LONGEST * length_scale)
    highest = maximum(1 / (_SHORTEST * diameter), _LEAST_RANGE * lowest)
    return [lowest * power(highest / lowest, i / BANDS) for i in range(BANDS + 1)]


def share_above(wavenumber: Real, length_scale: Real) -> Real:
    """The share of the variance of Kaimal's spectrum that lies above a wavenumber."""
    return power(1 + 1.5 * wavenumber * length_scale, -2 / 3)


def lives_passed(place: int, edges: Sequence[Real], run: Real) -> Real:
    """How many waves have lived in one of the `WAVES` places, with the present one's fraction."""
    band, is_second = divmod(place, 2)
    return run * (edges[band] / _LIFE) + (band * _STAGGER + is_second / 2) % 1


def new_wave(seed: Real, place: int, life: Real, edges: Sequence[Real], direction: Real) -> Wave:
    """The wave that has a place for one life, in a wind from some direction."""
    first = (life * WAVES + place) * _DRAWS
    in_band, turns, along_draw, across_draw = (uniform(seed, first + i) for i in range(_DRAWS))
    low, high = edges[place // 2], edges[place // 2 + 1]
    wavenumber = low * power(high / low, in_band)
    along = wavenumber * (ALONG_DECAY / (2 * pi) * tan(pi * (along_draw - 0.5)) - 1)
    across = wavenumber * ACROSS_DECAY / (2 * pi) * tan(pi * (across_draw - 0.5))
    sine, cosine = sin(direction), cos(direction)
    return Wave(
        life=life,
        phase=turns,
        per_run=wavenumber,
        per_east=across * cosine - along * sine,
        per_north=-across * sine - along * cosine,
    )
