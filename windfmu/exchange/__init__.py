"""A system as SSP, OSP or one FMU, for other tools."""
