"""From a file to the numbers of a model's `Table`.

Each layout of file has a module, whose function gives `rows.TableRows`: a point and its value in
each row. `reading` does what is the same for all: the units, the sorting, and the search for
lacking and repeated points. A further layout is one more module, and an entry in `reading.LAYOUTS`.

`positions` reads a farm's layout, which a scenario names by the same keys.
"""
