"""The built-in scenarios and studies, and example scripts."""
