"""What a run leaves: its rows, its summary, and the folder that holds them."""
