"""What a run raises when an FMU refuses a call."""

import pytest

import windfmu
from support.partners_habits import U, Y, tiny, var
from support.systems import scenario


@pytest.mark.parametrize("timeout", [None, 30], ids=["in this process", "in a child process"])
def test_a_system_that_cannot_initialise_has_failed_to_start_and_is_bad_input(fmu, timeout):
    source = fmu(tiny("nan_output", (U, Y, var("unused", 4, "output"))))
    system = scenario({"source": source, "sink": fmu(tiny())}, "source.unused -> sink.u")
    with pytest.raises(windfmu.InputError, match="at the start: source: ") as raised:
        windfmu.run(system, timeout=timeout)
    error = raised.value
    assert (error.kind, error.cause) == ("failed to start", "source: unused is not finite")
    assert not isinstance(error, windfmu.RunError)  # whose handler would look for its rows
