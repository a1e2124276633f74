"""Stores of energy: batteries, supercapacitors and flywheels."""
