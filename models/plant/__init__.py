"""The rest of a plant: its genset, PV, loads and grid, and the data that drive them."""
