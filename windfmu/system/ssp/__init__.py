"""Reads SSP files."""
