"""A site's wind as a frequency table: how often the speed lies in each bin.

`finding` tries the two forms of such a table, `bins` and `weighted_rows`. Both ask `columns` which
column holds the frequencies, and end in `shares`. `centres` gives each bin its speed.
`rose` keeps the directions apart, which the others add up.
"""
