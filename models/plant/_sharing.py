"""How a power house shares its load at one instant. Every value here is a power, in W."""

from typing import NamedTuple

from windfmu.component import Real
from windfmu.component.maths import clip, maximum, minimum, where

TINY_POWER = 1e-3  # more than rounding explains, and less than any real load


class GensetRange(NamedTuple):
    """What the running gensets can give together.

    Attributes:
        least: The sum of their least loads.
        most: The sum of their ratings.
    """

    least: Real
    most: Real


class StoreRange(NamedTuple):
    """What a store can do until the next sample.

    Attributes:
        charge: The most that it can take.
        discharge: The most that it can give.
        spare: The most that it can give without drawing on its reserve.
    """

    charge: Real
    discharge: Real
    spare: Real


class Shares(NamedTuple):
    """The powers that balance a power house.

    Attributes:
        diesel: What the gensets give.
        boiler: What the boiler takes.
        spilled: The wind that is curtailed.
        unserved: The load that is shed.
    """

    diesel: Real
    boiler: Real
    spilled: Real
    unserved: Real


def store_share(net_load: Real, gensets: GensetRange, store: StoreRange) -> Real:
    """The power to ask of a store, positive to discharge.

    It takes any surplus. Its spare energy saves fuel, and its reserve goes only to what the
    running gensets cannot carry.

    Args:
        net_load: The load less the wind.
        gensets: The range of the running gensets.
        store: The range of the store.
    """
    to_save_fuel = minimum(net_load - gensets.least, store.spare)
    to_carry_load = net_load - gensets.most
    return clip(maximum(to_save_fuel, to_carry_load), -store.charge, store.discharge)


def share(load: Real, wind: Real, store: Real, gensets: GensetRange, boiler_rating: Real) -> Shares:
    """Balance a load. The gensets go under their least load only if nothing takes the surplus.

    Args:
        load: What the consumers ask for.
        wind: What the turbines could give. It is negative while they draw power.
        store: What the store gives.
        gensets: The range of the running gensets.
        boiler_rating: The most that the boiler takes.
    """
    rest = load - wind - store
    surplus = maximum(gensets.least - rest, 0.0)
    boiler = minimum(surplus, boiler_rating)
    spilled = minimum(surplus - boiler, maximum(wind, 0.0))
    diesel = clip(rest + boiler + spilled, 0.0, gensets.most)
    overload = rest - gensets.most
    unserved = where(overload > TINY_POWER, minimum(overload, load), 0.0)
    return Shares(diesel, boiler, spilled, unserved)
