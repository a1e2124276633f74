"""Loads FMUs, and makes the calls that their kind needs."""
