"""What providers' documentation says, and their files do not.

Each known layout has an entry, an `entry.Provider`. It says how to recognise the layout, and what
each coded column means. The other modules hold the entries, by the kind of provider, and `known`
lists them in the order in which they are tried.

Most entries only name columns and units, and leave the rest to `tables.reader`. An entry gives a
`layout` function if its table has no usual header, and a `rows` function if its file is no table.

To add a provider, add its entry to a module's `ENTRIES`, and a row to `docs/data-files.md`.
"""
