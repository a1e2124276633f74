"""Steps a system of FMUs that FMPy has loaded. It knows no model."""
