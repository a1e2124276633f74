"""Our FMUs in other people's tools: a model as model exchange, and a system as one FMU."""

import fmpy
from fmpy.validation import validate_fmu

import windfmu


def model_exchange(path, stop, interval, **options):
    """The rows of FMPy's CVODE."""
    return fmpy.simulate_fmu(
        str(path),
        fmi_type="ModelExchange",
        stop_time=stop,
        output_interval=interval,
        relative_tolerance=1e-8,
        record_events=False,
        validate=False,
        **options,
    )


def exported(system, folder, **options):
    """The path of a scenario as one FMU, which must be valid."""
    path = windfmu.export_scenario(system, "fmu", folder, **options).path
    assert validate_fmu(str(path)) == []
    return path
