"""Presets that are fitted to measurements. tools/fit_presets.py writes this file."""

from windfmu.component import Preset

# fmt: off
BATTERY_PRESETS: dict[str, Preset] = {
    "lg_m50": Preset(
        "One LG M50 lithium-ion cell of 5 A.h, fitted to discharges and charges at 0.1 to 2 C and "
        "0 to 45 degC. Data: W. D. Widanage, Simscape-Battery-Library, MIT licence; see also "
        "Brosa Planella, Sheikh and Widanage, Electrochimica Acta 388 (2021) 138524.",
        {
            "reference_capacity": 5.0,
            "heat_capacity": 75.0,
            "overcharge_rise": 0.2,
            "cycle_life": 1000.0,
            "calendar_life": 473360000.0,
            "charge_voltage": 4.18,
            "shortest_charge_time": 7200.0,
            "capacity": 5.1151,
            "rest_voltage": [
                (0.0, 2.5), (0.02, 2.6587), (0.05, 3.0503), (0.1, 3.2948), (0.2, 3.4535),
                (0.3, 3.5408), (0.4, 3.614), (0.5, 3.6939), (0.6, 3.8005), (0.7, 3.9116),
                (0.8, 4.0126), (0.9, 4.0962), (0.95, 4.1151), (1.0, 4.18)
            ],
            "resistance": 0.023173,
            "empty_rise": 1.0218,
            "empty_width": 0.98889,
            "fast_resistance": 0.004637,
            "fast_time": 20.0,
            "slow_resistance": 0.0036266,
            "slow_time": 444.39,
            "surface_share": 0.15105,
            "diffusion_time": 2517.7,
            "diffusion_knee": 0.0072185,
            "cold_loss": 0.0013861,
            "resistance_activation": 889.04,
            "pair_activation": 0.21232,
            "diffusion_activation": 11730.0,
            "cooling": 0.13282,
        },
        assumed=(
            "heat_capacity", "overcharge_rise", "cycle_life", "calendar_life", "charge_voltage",
            "shortest_charge_time",
        ),
    ),
    "bboxx17": Preset(
        "One BBOXX lead-acid block of 12 V and 17 A.h, fitted to three cycles at 1 to 3 A near 25 "
        "degC. This block lost over 2 % of its capacity in each deep cycle, and cycle_life says "
        "so: give your own for a design. Data: Sulzer, Chapman, Please, Howey and Monroe (2019), "
        "arXiv:1902.01774, BSD 3-Clause licence.",
        {
            "capacity": 22.373,
            "rest_voltage": [
                (0.0, 9.5), (0.03, 10.938), (0.07, 11.298), (0.13, 11.5), (0.22, 11.676),
                (0.35, 11.898), (0.5, 12.13), (0.65, 12.346), (0.8, 12.572), (0.92, 12.777),
                (1.0, 12.983)
            ],
            "resistance": 0.011274,
            "fast_resistance": 0.044211,
            "fast_time": 20.009,
            "slow_resistance": 5.5576e-06,
            "slow_time": 100.38,
            "diffusion_time": 1446.1,
            "diffusion_knee": 0.016118,
            "cycle_life": 7.9773,
            "reference_capacity": 22.0,
            "heat_capacity": 5000.0,
            "cooling": 1.0,
            "resistance_activation": 1000.0,
            "pair_activation": 1000.0,
            "diffusion_activation": 2000.0,
            "cold_loss": 0.0,
            "calendar_life": 157790000.0,
            "charge_voltage": 14.4,
            "shortest_charge_time": 18000.0,
            "full_rise": 21.633,
            "full_width": 0.34006,
            "overcharge_rise": 6.4865,
            "empty_rise": 5.3537,
            "empty_width": 0.098696,
            "surface_share": 0.18002,
        },
        assumed=(
            "heat_capacity", "cooling", "resistance_activation", "pair_activation",
            "diffusion_activation", "cold_loss", "calendar_life", "charge_voltage",
            "shortest_charge_time",
        ),
    ),
}
SUPERCAPACITOR_PRESETS: dict[str, Preset] = {
    "maxwell25": Preset(
        "One Maxwell cell of 25 F, fitted to discharges at 0.3 and 3 A. It holds up to 3 V. Data: "
        "A. Hanschek and co-authors, doi:10.5281/zenodo.19221698, CC BY 4.0.",
        {
            "capacitance": 16.908,
            "resistance": 0.027593,
            "initial_voltage": 3.0,
            "leakage_resistance": 60000.0,
            "capacitance_slope": 0.48301,
            "capacitance_curvature": -0.089588,
            "slow_share": 0.061612,
            "slow_time": 32.334,
        },
        assumed=(
            "leakage_resistance",
        ),
    ),
}
FITTED_HAWTS: dict[str, Preset] = {
    "swrt": Preset(
        "NREL's Small Wind Research Turbine of 10 kW, which furls by thrust, as OpenFAST 5.0.0 "
        "simulates it with rigid blades in air of 1.0 kg/m3. The tables are OpenFAST's. "
        "resting_yaw, furling_thrust and tail_angle are fitted to its loaded steady states. The "
        "turbine's description: NREL, Windward Engineering and the OpenFAST contributors, Apache "
        "License 2.0.",
        {
            "radius": 2.9,
            "inertia": 109.3,
            "air_density": 1.0,
            "tip_speed_limit": 300.0,
            "cp_table": [
                (0.5, 0.0046), (1.0, 0.0188), (1.5, 0.0492), (2.0, 0.0859), (2.5, 0.1419),
                (3.0, 0.2015), (3.5, 0.2507), (4.0, 0.2872), (4.5, 0.3109), (5.0, 0.3219),
                (5.5, 0.3212), (6.0, 0.3079), (6.5, 0.2816), (7.0, 0.2398), (7.5, 0.1804),
                (8.0, 0.1007), (8.5, -0.0101), (9.0, -0.1602), (9.5, -0.3416), (10.0, -0.5552),
                (10.5, -0.8044), (11.0, -1.0979), (12.0, -1.7913)
            ],
            "thrust_table": [
                (0.5, 0.106), (1.0, 0.1184), (1.5, 0.1441), (2.0, 0.183), (2.5, 0.2461),
                (3.0, 0.3176), (3.5, 0.3838), (4.0, 0.4417), (4.5, 0.491), (5.0, 0.5322),
                (5.5, 0.5662), (6.0, 0.5929), (6.5, 0.6114), (7.0, 0.6211), (7.5, 0.6231),
                (8.0, 0.6197), (8.5, 0.6136), (9.0, 0.6047), (9.5, 0.5937), (10.0, 0.5812),
                (10.5, 0.5674), (11.0, 0.5517), (12.0, 0.5173)
            ],
            "shaft_offset": 0.106,
            "yaw_inertia": 150.0,
            "yaw_damping": 600.0,
            "resting_yaw": 0.35687,
            "furling_thrust": 1633.3,
            "tail_angle": 0.98197,
        },
        assumed=(
            "tip_speed_limit", "yaw_damping",
        ),
    ),
}
FITTED_VAWTS: dict[str, Preset] = {
    "unh_rvat": Preset(
        "The UNH-RVAT, a cross-flow rotor of 1 m by 1 m with three wide blades. Its Cp tables are "
        "fitted to tows through water at 0.4, 0.8 and 1.2 m/s, and hold in air at the same "
        "Reynolds numbers. Data: P. Bachant and M. Wosnik (2016), "
        "doi:10.6084/m9.figshare.1286960.v5, CC BY 4.0.",
        {
            "radius": 0.5,
            "cp_table": [
                (0.1, 0.0028457), (0.351, 0.010479), (0.602, 0.037919), (0.852, 0.073901),
                (1.103, 0.12234), (1.354, 0.19663), (1.605, 0.24913), (1.856, 0.27062),
                (2.107, 0.25121), (2.358, 0.20881), (2.608, 0.15664), (2.859, 0.077366),
                (3.11, -0.01202)
            ],
            "cp_table_2": [
                (0.1, 0.0019176), (0.35, 0.0081366), (0.6, 0.023623), (0.85, 0.045457),
                (1.1, 0.10487), (1.35, 0.18076), (1.6, 0.22799), (1.85, 0.25898), (2.1, 0.23926),
                (2.35, 0.19539), (2.6, 0.13678), (2.85, 0.066581), (3.1, -0.036473)
            ],
            "cp_table_3": [
                (0.1, 0.0016785), (0.35, 0.0049088), (0.6, 0.0086118), (0.85, 0.0083273),
                (1.1, 0.047993), (1.35, 0.12391), (1.6, 0.14514), (1.85, 0.19917), (2.1, 0.19072),
                (2.35, 0.16123), (2.6, 0.10145), (2.85, 0.01613), (3.1, -0.10657)
            ],
            "reynolds_numbers": [
                1200000, 800000, 400000
            ],
            "height": 1.0,
            "inertia": 1.0,
            "brake_torque": 50.0,
        },
        assumed=(
            "inertia", "brake_torque",
        ),
    ),
    "unh_rm2": Preset(
        "A model of the RM2 cross-flow rotor, with three tapered blades. Its Cp tables are fitted "
        "to tows through water at 0.4, 0.8 and 1.2 m/s, and hold in air at the same Reynolds "
        "numbers. Data: Bachant, Wosnik, Gunawan and Neary (2016), "
        "doi:10.6084/m9.figshare.1373899, CC BY 4.0.",
        {
            "radius": 0.5375,
            "cp_table": [
                (1.0, 0.006889), (1.314, 0.012747), (1.628, 0.032585), (1.941, 0.10046),
                (2.255, 0.18863), (2.569, 0.30281), (2.882, 0.36871), (3.196, 0.36829),
                (3.51, 0.36484)
            ],
            "cp_table_2": [
                (1.0, -0.003369), (1.304, -0.0057071), (1.609, 0.0041987), (1.913, 0.022975),
                (2.217, 0.11624), (2.521, 0.21173), (2.826, 0.29945), (3.13, 0.33769),
                (3.434, 0.32383), (3.739, 0.29227), (4.043, 0.25328), (4.347, 0.19791),
                (4.651, 0.13707), (4.956, 0.077657), (5.26, 0.020239)
            ],
            "cp_table_3": [
                (1.0, -0.020937), (1.297, -0.039496), (1.595, -0.059419), (1.892, -0.085517),
                (2.19, -0.066901), (2.488, -0.0069817), (2.785, 0.0641), (3.082, 0.1346),
                (3.38, 0.1585), (3.677, 0.14448), (3.975, 0.086709), (4.272, 0.011),
                (4.57, -0.078569), (4.868, -0.16131), (5.165, -0.25597), (5.462, -0.37263),
                (5.76, -0.47927)
            ],
            "reynolds_numbers": [
                1290000, 860000, 430000
            ],
            "height": 0.807,
            "inertia": 1.0,
            "brake_torque": 50.0,
        },
        assumed=(
            "inertia", "brake_torque",
        ),
    ),
}
