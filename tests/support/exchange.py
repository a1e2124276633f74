"""Our native FMUs as model exchange, under other people's solvers."""

import fmpy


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
