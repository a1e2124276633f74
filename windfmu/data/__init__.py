"""From any data file to a series or a curve in SI."""
