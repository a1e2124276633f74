"""The slots that every model has.

All the numbers that a running model holds lie in one list, and a *slot* is a place in that list.
These come first. `layout.py` gives out the rest.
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
