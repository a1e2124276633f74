"""Any scenario over a grid of values."""
