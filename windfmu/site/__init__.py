"""Wind, load and power-curve files; a site's statistics; shear and annual energy."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from windfmu.site.energy import annual_energy as annual_energy
    from windfmu.site.options import ReadOptions as ReadOptions
    from windfmu.site.power_curve import PowerCurve as PowerCurve
    from windfmu.site.power_curve import read_power_curve as read_power_curve
    from windfmu.site.series import Series as Series
    from windfmu.site.series import read_series as read_series
    from windfmu.site.series import read_wind as read_wind
    from windfmu.site.shear import fit_shear as fit_shear
    from windfmu.site.shear import shear_factor as shear_factor
    from windfmu.site.statistics import SiteStatistics as SiteStatistics
    from windfmu.site.statistics import analyse_site as analyse_site
    from windfmu.site.weibull import Weibull as Weibull

# Loaded on first use, so that a scenario with no data file does not pay for the reader.
_MODULES = {
    "PowerCurve": "power_curve",
    "ReadOptions": "options",
    "Series": "series",
    "SiteStatistics": "statistics",
    "Weibull": "weibull",
    "analyse_site": "statistics",
    "annual_energy": "energy",
    "fit_shear": "shear",
    "read_power_curve": "power_curve",
    "read_series": "series",
    "read_wind": "series",
    "shear_factor": "shear",
}
__all__ = list(_MODULES)

if not TYPE_CHECKING:

    def __getattr__(name):
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
