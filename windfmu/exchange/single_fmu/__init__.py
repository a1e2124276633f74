"""A whole system as one FMU."""
