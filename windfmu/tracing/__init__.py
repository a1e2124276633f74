"""Runs a model on symbols, and writes out what it computes.

A *symbol* stands in for a number, and records each operation that is done on it. Running the
model's kernel once on symbols gives a *graph* of all that the FMU computes: the *trace*.

- `symbols.py` and `numpy_functions.py` record the graph.
- `loop_graph.py` and `bodies.py` record a loop, such as that of `root`, as one operation.
- `arrays/` gives the equations numpy's arrays, and writes their code as loops.
- `algebra.py` and `derivatives.py` walk it, evaluate it and differentiate it.
- `verification.py` refuses a model whose graph is not what its Python code means, with the help
  of `hidden_state.py` and `sample_points.py`.
- `refusals/` says why a model cannot be traced, and what to write instead. `user_code.py` tells
  the model's lines from a library's.
- `events/` finds the conditions in the graph, and makes the integrator stop at them.
- `cautions.py` warns of results that depend on the step.
- `trace.py` puts these together, and lists the FMU's variables with what each depends on.
- `writer.py`, `c_writer.py` and `python_writer.py` turn the graph into code.

A new operation has one name in all of these places:

1. `component/maths.py`, where models call it;
2. `component/operations.py` and `fmu/c/operations.h`, which compute it and must round alike;
3. `derivatives.py`, unless it is constant between jumps;
4. `events/surfaces.py`, if it has jumps or kinks.

The writers call an operation by its name, unless they list another form for it.
"""
