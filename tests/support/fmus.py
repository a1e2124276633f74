"""Real FMUs under FMPy, with their variables by name."""

import atexit
import shutil
import tempfile
from functools import cache

import fmpy
import numpy as np
from fmpy import fmi2

from windfmu.fmu.recipe import Recipe, built
from windfmu.fmu.sources import find_model
from windfmu.master.adapters.libraries import release_python


@cache
def unpacked(path):
    folder = tempfile.mkdtemp(prefix="windfmu-test-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return fmpy.extract(str(path), folder), fmpy.read_model_description(str(path), validate=False)


@cache
def _builtin(model):
    recipe = Recipe(find_model(model))
    return recipe, recipe.layout()


def recipe_and_layout(model):
    return _builtin.__wrapped__(str(model)) if ".py" in str(model) else _builtin(model)


def fmu_path(model, flavour="native"):
    return built(recipe_and_layout(model)[0], flavour)


class Fmu:
    """An FMU with the given values, initialised unless `initialise` is false.

    `model` is a built-in name or a file. Its messages are printed.
    """

    def __init__(self, model, flavour="native", preset=None, initialise=True, **values):
        recipe, self.layout = recipe_and_layout(model)
        self.folder, self.description = unpacked(built(recipe, flavour))
        self.slave = fmi2.FMU2Slave(
            guid=self.description.guid,
            unzipDirectory=self.folder,
            modelIdentifier=self.description.coSimulation.modelIdentifier,
        )
        if flavour == "python":
            atexit.register(release_python, self.slave.dll)
        self.time = 0.0
        self.slave.instantiate(loggingOn=True)
        chosen = self.layout.model.presets[preset].values if preset else {}
        for name, number in self.layout.numbers({**chosen, **values}).items():
            self[name] = number
        if initialise:
            self.initialise()

    def initialise(self, start=0.0):
        self.time = start
        self.slave.setupExperiment(startTime=start)
        self.slave.enterInitializationMode()
        self.slave.exitInitializationMode()
        self._stored = self["stored_energy"] if self.layout.flows else 0.0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.slave.fmi2FreeInstance(self.slave.component)

    def _access(self, verb, name):
        variable = self.layout.variables[name]
        kind = variable.kind.replace("Enumeration", "Integer")
        return getattr(self.slave, verb + kind), [variable.reference], kind

    def __getitem__(self, name):
        get, references, _ = self._access("get", name)
        return get(references)[0]

    def __setitem__(self, name, value):
        set_, references, kind = self._access("set", name)
        set_(references, [value if kind == "Real" else int(value)])

    def step(self, length):
        self.slave.doStep(self.time, length)
        self.time += length

    def names(self, causality):
        return [name for name, each in self.layout.variables.items() if each.causality == causality]

    def run(self, stop, step, outputs=None, inputs=None):
        """Step from now to `stop`. `inputs` maps names to functions of time."""
        start, outputs = self.time, outputs or self.names("output")
        times = start + step * np.arange(round((stop - start) / step) + 1)
        rows = []
        for i, time in enumerate(times):
            if i:
                self.step(step)
                self.time = float(time)
            for name, function in (inputs or {}).items():
                self[name] = function(self.time)
            rows.append([self[name] for name in outputs])
        return {"time": times, **dict(zip(outputs, np.array(rows, dtype=float).T, strict=True))}

    def energy_residual(self):
        """What came in, less what went out, was lost or was stored, in J."""
        signs = {"in": 1, "supplied": 1}
        flows = (signs.get(flow.term, -1) * self[flow.variable] for flow in self.layout.flows)
        return self._stored + sum(flows)
