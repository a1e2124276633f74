"""The built-in models, in a folder for each subsystem.

Import one as `from windfmu.models import Battery`. A scenario names it as `model = "Battery"`.
"""

import sys
from importlib import import_module

from .ac.ac_bus import AcBus
from .ac.ac_infeed import AcInfeed
from .ac.ac_load import AcLoad
from .ac.governed_genset import GovernedGenset
from .ac.grid_converter import GridConverter
from .control.charge_regulator import ChargeRegulator
from .control.energy_manager import EnergyManager
from .control.flywheel_dispatcher import FlywheelDispatcher
from .control.load_controller import LoadController
from .control.mppt_controller import MpptController
from .control.pi_controller import PiController
from .control.pitch_controller import PitchController
from .control.power_smoother import PowerSmoother
from .electrical.dc_bus import DcBus
from .electrical.dc_dc_converter import DcDcConverter
from .electrical.dc_link import DcLink
from .electrical.inverter import Inverter
from .electrical.pmsg_rectifier import PmsgRectifier
from .electrical.pmsg_rectifier_switching import PmsgRectifierSwitching
from .electrical.resistor import Resistor
from .plant.daily_load import DailyLoad
from .plant.dc_grid import DcGrid
from .plant.dc_load import DcLoad
from .plant.diesel_genset import DieselGenset
from .plant.power_house import PowerHouse
from .plant.pv_array import PvArray
from .plant.store_converter import StoreConverter
from .plant.sun_climate import SunClimate
from .plant.time_series import TimeSeries
from .rotors.hawt_rotor import HawtRotor
from .rotors.mean_turbine import MeanTurbine
from .rotors.pitch_rotor import PitchRotor
from .rotors.pitch_turbine import PitchTurbine
from .rotors.power_curve_turbine import PowerCurveTurbine
from .rotors.turbine_group import TurbineGroup
from .rotors.vawt_rotor import VawtRotor
from .storage.battery import Battery
from .storage.circuit_battery import CircuitBattery
from .storage.flywheel import Flywheel
from .storage.hybrid_storage import HybridStorage
from .storage.supercapacitor import Supercapacitor
from .wind.farm_wind import FarmWind
from .wind.wind_climate import WindClimate
from .wind.wind_field import WindField
from .wind.wind_gust import WindGust

__all__ = [
    "AcBus",
    "AcInfeed",
    "AcLoad",
    "Battery",
    "ChargeRegulator",
    "CircuitBattery",
    "DailyLoad",
    "DcBus",
    "DcDcConverter",
    "DcGrid",
    "DcLink",
    "DcLoad",
    "DieselGenset",
    "EnergyManager",
    "FarmWind",
    "Flywheel",
    "FlywheelDispatcher",
    "GovernedGenset",
    "GridConverter",
    "HawtRotor",
    "HybridStorage",
    "Inverter",
    "LoadController",
    "MeanTurbine",
    "MpptController",
    "PiController",
    "PitchController",
    "PitchRotor",
    "PitchTurbine",
    "PmsgRectifier",
    "PmsgRectifierSwitching",
    "PowerCurveTurbine",
    "PowerHouse",
    "PowerSmoother",
    "PvArray",
    "Resistor",
    "StoreConverter",
    "SunClimate",
    "Supercapacitor",
    "TimeSeries",
    "TurbineGroup",
    "VawtRotor",
    "WindClimate",
    "WindField",
    "WindGust",
]

# Programs may import these modules by the paths that they were released under, such as
# windfmu.models.battery. A new model needs no row here.
_RELEASED_MODULES = {
    "control": (
        "charge_regulator",
        "energy_manager",
        "flywheel_dispatcher",
        "load_controller",
        "mppt_controller",
        "pi_controller",
    ),
    "electrical": (
        "dc_bus",
        "dc_dc_converter",
        "dc_link",
        "inverter",
        "pmsg_rectifier",
        "pmsg_rectifier_switching",
        "resistor",
    ),
    "plant": (
        "daily_load",
        "dc_grid",
        "dc_load",
        "diesel_genset",
        "pv_array",
        "sun_climate",
        "time_series",
    ),
    "rotors": ("hawt_rotor", "mean_turbine", "power_curve_turbine", "turbine_group", "vawt_rotor"),
    "storage": ("battery", "circuit_battery", "flywheel", "hybrid_storage", "supercapacitor"),
    "wind": ("wind_climate", "wind_field", "wind_gust"),
}


def _offer_released_modules() -> None:
    """Make each model's module importable directly under this package as well."""
    for folder, names in _RELEASED_MODULES.items():
        for name in names:
            module = import_module(f".{folder}.{name}", __name__)
            sys.modules[f"{__name__}.{name}"] = module
            setattr(sys.modules[__name__], name, module)


_offer_released_modules()
