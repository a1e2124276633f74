"""State events: makes a model's conditions act at the moment when they turn.

Read docs/events.md first. It explains the method, and defines the terms that are used here.

- `surfaces.py` finds the switching surfaces in a graph, each with its event indicator.
- `model_graph.py` holds the model's rates and updates as a graph, and sorts the updates by kind.
- `reductions.py` writes out the sums over an index whose terms have events.
- `selection.py` chooses the surfaces at which the integrator has to stop.
- `tolerances.py` says how close to a surface, in time and in value, counts as on it.
- `crossings.py` tells whether a sub-step has crossed a surface.
- `location.py` chooses the sub-steps that close in on a crossing.
- `sliding.py` and `stops.py` replace endless switching by the motion that it adds up to.
  `modes.py` keeps which of them holds, and `constrained.py` puts them together.
- `unsolved.py` keeps a `root` that has no solution from passing in silence.
- `kernel.py` is the sub-step of co-simulation, with all of this in it.
- `model_exchange.py` offers the same model to someone else's solver.

There are two graphs. The model's own, in `ModelGraph`, is only analysed: the surfaces, slopes and
modes are expressions in it. A kernel works these out with `evaluate`, for the `values` that it is
given. Those are numbers in a `PlainModel`. In a build they are the symbols of the second graph,
which is written out as code.

The *free* rates and outputs are those that the model itself gives, with no sliding or resting.
"""
