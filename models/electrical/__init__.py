"""Generators with their rectifiers, converters, and the parts of a DC circuit."""
