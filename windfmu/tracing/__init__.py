"""Runs a model on symbols, and writes out what it computes."""
