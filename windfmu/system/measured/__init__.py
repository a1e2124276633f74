"""Data files as components: their columns become the outputs of an FMU that plays them back."""
