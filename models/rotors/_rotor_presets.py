"""Rotors of real or typical turbines."""

from windfmu.component import Preset

from .._fitted_presets import FITTED_HAWTS, FITTED_VAWTS

# The Fortis Montana's steady furl angles, as (wind speed in m/s, angle in rad).
_MONTANA_FITTED = (
    (8, 0),
    (10, 0.313),
    (12, 0.478),
    (14.5, 0.688),
    (17, 0.893),
    (19, 1.002),
    (22, 1.073),
)
_MONTANA_ASSUMED = ((26, 1.165), (32, 1.252), (40, 1.324), (52, 1.388), (70, 1.44), (100, 1.483))

HAWT_PRESETS = {
    "breeze5000": Preset(
        "The Breeze 5000, reported as 5 kW at 12 m/s and 300 rpm. The radius is chosen to give "
        "that power into 120 V.",
        {"radius": 2.2, "inertia": 40.0, "furling_speed": 12.0, "brake_torque": 1500.0},
        assumed=("radius", "inertia", "furling_speed", "brake_torque"),
    ),
    "furling10k": Preset(
        "A turbine reported as 10 kW at 12 m/s, where furling begins. At its best speed there, "
        "202 rpm, the shaft gives 10.4 kW.",
        {
            "radius": 2.53,
            "inertia": 80.0,
            "friction": 0.05,
            "furling_speed": 12.0,
            "furling_exponent": 1.15,
            "brake_torque": 2500.0,
        },
        assumed=("radius", "inertia", "friction", "furling_exponent", "brake_torque"),
    ),
    "fortis_montana": Preset(
        "The Fortis Montana. Cp and the furl angles up to 22 m/s are fitted by least squares to "
        "the power curve in NREL's turbine-models 0.2.2, for a load that holds the best tip-speed "
        "ratio. That curve is electrical, so this Cp includes the generator's and inverter's "
        "losses. The curve's shape against tip-speed ratio and the later angles are assumed.",
        {
            "radius": 2.52,
            "cp_factor": 0.531,
            "furl_table": [*_MONTANA_FITTED, *_MONTANA_ASSUMED],
            "inertia": 40.0,
            "brake_torque": 1500.0,
        },
        assumed=("inertia", "brake_torque"),
    ),
    **FITTED_HAWTS,
}

VAWT_PRESETS = {
    "rooftop_vawt10k": Preset(
        "A gearless rooftop turbine, reported as 10 kW. At 12 m/s and its best speed, 238 rpm, "
        "the shaft gives 10.7 kW.",
        {"radius": 2.5, "height": 5.2, "inertia": 150.0, "friction": 0.05, "brake_torque": 6000.0},
        assumed=("radius", "height", "inertia", "friction", "brake_torque"),
    ),
    **FITTED_VAWTS,
}
