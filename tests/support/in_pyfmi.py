"""Runs FMUs as model exchange under PyFMI's CVode. It is run by PyFMI's own Python.

Standard input has each FMU's path with its inputs, whose rows are held until the next.
"""

import json
import sys
from pathlib import Path

from pyfmi import load_fmu


def simulate(path, inputs):
    model, times = load_fmu(path, kind="ME"), inputs.pop("time")
    names = list(model.get_output_list())
    rows = []
    for row, time in enumerate(times):
        if row:
            options = model.simulate_options()
            options.update(initialize=False, ncp=1, result_handling=None)
            options["CVode_options"].update(rtol=1e-8, atol=1e-10, verbosity=50)
            model.simulate(times[row - 1], time, options=options)
            model.enter_event_mode()
        else:
            model.setup_experiment(start_time=time)
            model.enter_initialization_mode()
        for name, values in inputs.items():
            model.set(name, values[row])
        if not row:
            model.exit_initialization_mode()
        model.event_update()
        model.enter_continuous_time_mode()
        rows.append([float(model.get(name)[0]) for name in names])
    return {"time": times, **dict(zip(names, zip(*rows, strict=True), strict=True))}


if __name__ == "__main__":
    jobs = json.load(sys.stdin)
    Path(sys.argv[1]).write_text(json.dumps({path: simulate(path, jobs[path]) for path in jobs}))
