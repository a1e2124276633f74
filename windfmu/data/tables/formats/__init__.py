"""From a file's bytes to numbered rows of cells.

`content` opens the file and tells its format. `workbook` gives a sheet's rows. Any other table
becomes text, by `parquet` or `decoding`, and `text` splits that into cells.
"""
