"""From a table's columns to its time."""
