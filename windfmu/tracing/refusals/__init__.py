"""Says why a model cannot be traced, and what to write instead.

- `error.py` has the error that a symbol raises where its value is needed.
- `site.py` finds the expression of the model that was running, and the object that it called.
- `decisions.py` rewrites Python's decisions, and `calls.py` has the remedies for calls.
- `explanation.py` chooses among them.
"""
