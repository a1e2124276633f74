"""Reads what FMI tools write: model descriptions, tables of signals, and an FMU by itself."""
