"""Co-simulation of wind energy systems with storage."""
