"""Rotors, and whole turbines that are described by a power curve."""
