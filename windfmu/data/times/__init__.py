"""From a table's columns to its time, and from a dated series to a run's time.

`timeline.find_timeline` chooses the columns that hold the time, and gives each row its seconds,
as a `row_times.Timeline`. It draws on these:

- `dates` parses stamps, and settles whether the day or the month comes first.
- `parts` joins a time that comes in several columns, such as a date and an hour.
- `numeric` reads a time that is a number: elapsed time, Unix time or a spreadsheet's date.
- `several_clocks` chooses among columns that each tell a time.
- `zones` finds the zone that the stamps are in, and `zone_names` knows names such as CET.
- `civil_time` turns calendar time into elapsed time: it undoes daylight saving, and closes up
  typical years and dropped leap days.

`intervals` tells whether a column's stamps end the intervals that its values are the means of.

Two more modules serve a run that has a date. `moments` reads and writes a scenario's calendar
times, and `placing` finds the rows of a series that the run needs.
"""
