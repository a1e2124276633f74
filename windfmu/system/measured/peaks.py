"""Warns where a mean over the step hides a peak of demand that the plant could not carry."""

from collections import defaultdict

import numpy as np

from windfmu.system.system import Link, Signal, System

from .means import Rows, driven_input, rows_of, step_of
from .packing import Floats, integrals

_ROUNDING = 1e-6  # of a rating, by which a peak has to pass it and its step's mean


def warn_of_hidden_peaks(system: System) -> None:
    """Holds each power that data files give by their means against the ratings that carry it.

    Args:
        system: One whose files are set up by `take_means`. It gets the warnings.
    """
    terms: dict[Signal, list[Link]] = defaultdict(list)
    for link in system.links.values():
        if link.source.variable in system.members[link.source.component].mean_outputs:
            terms[driven_input(system, link)].append(link)
    for demand, links in terms.items():
        ratings = _ratings(system, demand)
        if ratings:
            _warn_of_peak(system, demand, links, ratings)


def _ratings(system: System, demand: Signal) -> dict[Signal, float]:
    """The ratings that together carry the power that an input asks for, if any is known.

    The whole plant carries the consumers' demand, but for its gensets: they may be standing still.
    """
    if system.variable(demand).unit != "W":
        return {}
    ratings = {
        signal: float(system.members[signal.component].start_value(signal.variable) or 0)
        for signal in system.find("power_rating")
    }
    ratings = {signal: rating for signal, rating in ratings.items() if rating > 0}
    if demand not in system.find("demand"):
        return {each: rating for each, rating in ratings.items() if each[0] == demand.component}
    gensets = {signal.component for signal in system.find("fuel_used")}
    always_ready = {each: rating for each, rating in ratings.items() if each[0] not in gensets}
    return always_ready or ratings


def _values_at(rows: Rows, times: Floats) -> Floats:
    if rows.is_held:
        return rows.values[np.maximum(rows.times.searchsorted(times, "right") - 1, 0)]
    return np.interp(times, rows.times, rows.values)


def _term_sign(system: System, link: Link) -> int:
    """-1 for a term that its sum subtracts, and otherwise 1."""
    is_term = system.members[link.target.component].is_junction
    return -1 if is_term and link.target.variable.startswith("taken") else 1


def _warn_of_peak(
    system: System, demand: Signal, links: list[Link], ratings: dict[Signal, float]
) -> None:
    """Warns of the highest peak that passes both the ratings and the mean over its step."""
    start, stop = float(system.schedule.start), float(system.schedule.stop)
    step = float(step_of(system, system.members[links[0].source.component]))
    played = [
        rows_of(system.members[link.source.component])[link.source.variable] for link in links
    ]
    times = np.concatenate([[start], *(rows.times for rows in played)])
    times = times[(times >= start) & (times < stop)]

    def demand_at(moments: Floats) -> Floats:
        total = np.zeros(len(moments))
        for link, rows in zip(links, played, strict=True):
            total += _term_sign(system, link) * (
                link.gain * _values_at(rows, moments) + link.offset
            )
        last = system.links[demand]
        return total if last in links else last.gain * total + last.offset

    capacity = sum(ratings.values())
    too_high = times[demand_at(times) > capacity * (1 + _ROUNDING)]
    if not len(too_high):
        return
    peaks = demand_at(too_high)
    begins = start + np.floor((too_high - start) / step + _ROUNDING) * step
    ends = np.minimum(begins + step, stop)
    moments = np.unique(np.concatenate([times, begins, ends]))
    # Between these moments each term is level or straight, so its value in the middle is its mean.
    middles = np.append((moments[:-1] + moments[1:]) / 2, stop)
    energy = integrals(moments, demand_at(middles), is_held=True)
    means = (np.interp(ends, moments, energy) - np.interp(begins, moments, energy)) / (
        ends - begins
    )
    hidden = np.flatnonzero(peaks > means + capacity * _ROUNDING)
    if not len(hidden):
        return

    worst = hidden[peaks[hidden].argmax()]
    remedy = "to see what is not served, take a step as short as the data's interval"
    system.warnings.append(
        f"{demand} peaks at {peaks[worst] / 1e3:.4g} kW at {too_high[worst]:.10g} s, above the "
        f"{capacity / 1e3:.4g} kW of {' and '.join(map(str, ratings))}, but acts by its mean of "
        f"{means[worst] / 1e3:.4g} kW over a step of {step:g} s; {remedy}."
    )
