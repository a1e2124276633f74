"""The fit: a model's parameters from measurements, with their uncertainty."""
