"""Steady states of a system, and linear models about them. See docs/operating-points.md."""
