"""Wind, load and power-curve files; a site's statistics; shear and annual energy.

There are three ways to describe a site's wind, and `annual_energy` takes any of them, with a
`PowerCurve` from `read_power_curve`:

- A `Series` is a record over time, from `read_wind`. `read_series` reads any other columns.
- `Frequencies` give the share of the time at each speed, from `read_frequencies`.
- A `Weibull` distribution is given by its shape and scale, or fitted to speeds.

`analyse_site` gives a file's `SiteStatistics`, as `windfmu site` prints them. `fit_shear` and
`shear_factor` take a wind to another height, and `standard_density` gives the air at an elevation.

All readers find the file's header, time and units by themselves, and give values in SI. Where a
file can be read in two ways, they raise an `InputError` that names the `ReadOptions` field to set.
"""

from typing import TYPE_CHECKING

from windfmu.lazy import lazy_exports

if TYPE_CHECKING:
    from windfmu.data.air import standard_density
    from windfmu.data.frequencies.finding import read_frequencies
    from windfmu.data.frequencies.shares import Frequencies
    from windfmu.data.power_curve import PowerCurve, read_power_curve
    from windfmu.data.series import Series, read_series, read_wind
    from windfmu.data.tables.options import ReadOptions

    from .analysis import analyse_site
    from .energy import annual_energy
    from .shear import fit_shear, shear_factor
    from .statistics import SiteStatistics
    from .weibull import Weibull

__all__ = [
    "Frequencies",
    "PowerCurve",
    "ReadOptions",
    "Series",
    "SiteStatistics",
    "Weibull",
    "analyse_site",
    "annual_energy",
    "fit_shear",
    "read_frequencies",
    "read_power_curve",
    "read_series",
    "read_wind",
    "shear_factor",
    "standard_density",
]

__getattr__ = lazy_exports(__name__, __file__)
