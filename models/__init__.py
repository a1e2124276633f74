"""The built-in models, one component a file."""
