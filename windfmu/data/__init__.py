"""From any data file to a series or a curve in SI.

A file becomes a series in five steps, which `series` carries out:

1. `tables` reads the file as named columns of text. `providers` adds what the documentation of a
   known layout says. `from_pandas` makes such a table of a pandas one, which `frames` keeps.
2. `times` gives each row its time.
3. `quantities` turns a column into values in SI: it settles the unit, by `column_units`, and takes
   out markers and impossible values. `wind` finds the speed among the columns, and `air` the
   air's density. `stuck` finds where an anemometer stood still.
4. `record` puts the rows in order of time, each time once. `energy` then turns a meter's energies
   into power.
5. `gaps` fills the gaps, or refuses those that are long.

A site's statistics stop after step 4, since only measured values count there. `frequencies` and
`power_curve` read tables that have no time. `reading` says how a wind file was understood.
`scales` holds the user's factor on a column against the conversion of its unit.

Each step adds its notes to the table's `source`. Where a file can be read in two ways, the step
raises `source.error`, with the read option that decides. `docs/data-files.md` states the rules.
"""
