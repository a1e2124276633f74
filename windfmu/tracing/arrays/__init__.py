"""Arrays in a model's equations.

An array holds one symbol for each element, so the graph itself has scalars only, and events,
derivatives and dependencies need to know nothing of arrays.

- `symbol_array.py` is the array that an equation sees, and `linear_algebra.py` part of its maths.
- `lazy_matrix.py` is the exception: a large matrix is one expression, and its sums are loops.
- `stand_in.py` lets numpy's functions take lists of symbols, and `support.py` puts both to work.
- `jacobian.py` gives the stiff method only those slopes that are not known to be zero.
- `loops.py` finds the repetitions in the trace, and `loop_writer.py` writes them as loops.
"""
