"""Plain pythonfmu slaves: models that are not traced, and so need Python at run time."""
