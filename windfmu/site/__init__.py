"""Wind, load and power-curve files; a site's statistics; shear and annual energy."""

from typing import TYPE_CHECKING

from windfmu.lazy import lazy_exports

if TYPE_CHECKING:
    from windfmu.data.air import standard_density
    from windfmu.data.frequencies import Frequencies, read_frequencies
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
