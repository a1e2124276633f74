"""The slots that every model has. A call of doStep runs from BEGIN for LENGTH; DONE is how far."""

TIME, ORIGIN, BEGIN, LENGTH, DONE, NEXT_STEP, STIFF, ATTEMPTS, STUCK = range(9)
