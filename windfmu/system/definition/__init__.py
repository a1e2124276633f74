"""What a scenario says: its tables, the syntax of its names and wires, and ways to edit it."""
