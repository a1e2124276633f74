"""The slots that every model has.

All the numbers that a running model holds lie in one list, and a *slot* is a place in that list.
These come first. `layout/` gives out the rest.
"""

TIME = 0  # the model's present time, in s
ORIGIN = 1  # the time at which it started, from which samples are counted

# The communication step: one call of fmi2DoStep.
BEGIN = 2  # the time at which it begins
LENGTH = 3  # its length, in s
DONE = 4  # how much of that the sub-steps have covered so far

# The integrator's own.
NEXT_STEP = 5  # the length that error control proposes for the next sub-step, in s
STIFF = 6  # 1 while the stiff method is in use, and otherwise 0
ATTEMPTS = 7  # the sub-steps of this communication step that had to be shortened
STUCK = 8  # 0, or the number of the complaint with which the step fails, from 1
TOLERANCE = 9  # the error of one sub-step, as a share of a state's size plus its nominal value

# What that last slot holds. An importer may ask for any tolerance, and gets the nearest in range.
DEFAULT_TOLERANCE = 1e-7
TIGHTEST_TOLERANCE = 1e-10  # below it, the stiff method would run out of sub-steps
LOOSEST_TOLERANCE = 1e-3  # above it, error estimates are no longer to be trusted


def tolerance_in_range(asked: float) -> float:
    """The tolerance that the integrator uses when it is asked for this one."""
    return min(max(asked, TIGHTEST_TOLERANCE), LOOSEST_TOLERANCE)
