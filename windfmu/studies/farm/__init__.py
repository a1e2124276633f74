"""The optimisation of a wind farm with flywheels."""
