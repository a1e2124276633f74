"""The unit in a column's name.

`common.split_unit` finds the units that the reader converts. Where it finds none,
`other.other_unit` looks for anything else that stands as a unit does, so that the column is not
read as if it had none. Outside brackets, both start from the `runs` of words that spell a unit.
"""
