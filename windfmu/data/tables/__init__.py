"""From a file to named columns of text and numbers.

`reader.read_table` takes a file through these steps, and returns a `table.DataTable`:

1. `formats` decodes the file and splits it into numbered rows of cells.
2. `layout` finds the header among the first rows, unless a provider's entry knows where it is.
3. `body` sorts the rows below the header into data and remarks.
4. `columns` gives each column its name and the unit that the file states, with the help of
   `header_units`, `name_units` and `legend`.
5. `selection` keeps the rows of the turbine or station that the user chose.

The cells stay text until a column is asked for. Then `meanings` says what its name means, and
`numbers` converts it. `cells` tells what a single cell holds, and `options` has the user's answers.
`source` goes along with the table, gathers the notes and words the errors.
"""
