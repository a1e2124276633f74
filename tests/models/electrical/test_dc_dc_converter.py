import pytest
from fmpy.fmi1 import FMICallException
from hypothesis import given
from hypothesis import strategies as st

from support.fmus import Fmu


def converter(**values):
    return Fmu("DcDcConverter", **{"source_voltage": 40, "bus_voltage": 100, **values})


@pytest.mark.parametrize("power", [2000, -2000])
def test_the_bus_bears_the_loss_in_either_direction(power):
    with converter(power_request=power) as fmu:
        loss = 5 + 0.02 * 2000 + 5e-3 * 50**2
        assert fmu["source_current"] == pytest.approx(power / 40)
        assert fmu["bus_current"] == pytest.approx((power - loss) / 100)
        fmu.step(10)
        assert fmu["lost_energy"] == pytest.approx(10 * loss)


@pytest.mark.parametrize(
    ("values", "current"),
    [
        ({"power_request": 1e6}, 125),
        ({"power_request": -1e6}, -125),
        ({"power_request": 1e6, "source_voltage": 30}, 130),
        ({"power_request": 1e6, "source_voltage": 20.5}, 65),
        ({"power_request": 1e6, "source_voltage": 20}, 0),
        ({"power_request": -1e6, "source_voltage": 0}, -130),
        ({"power_request": -1e6, "source_voltage": 48}, 0),
        ({"power_request": 1e6, "max_bus_voltage": 100}, 0),
        ({"power_request": -1e6, "max_bus_voltage": 100}, -125),
    ],
)
def test_each_limit_holds(values, current):
    with converter(**values) as fmu:
        assert fmu["source_current"] == pytest.approx(current)


def test_on_a_dead_bus_it_is_off():
    with converter(power_request=-3000, bus_voltage=0) as fmu:
        assert fmu["source_current"] == fmu["bus_current"] == 0


def test_it_works_a_supercapacitor_between_its_limits():
    with Fmu("Supercapacitor", capacitance=20) as store, converter() as fmu:
        for fmu["power_request"], limit in (3000, 20), (-3000, 48):
            for _ in range(1000):
                fmu["source_voltage"] = store["voltage"]
                store["current"] = fmu["source_current"]
                store.step(0.02)
            assert store["cell_voltage"] == pytest.approx(limit, abs=0.01)


def test_crossed_limits_are_refused(capfd):
    with pytest.raises(FMICallException):
        converter(min_source_voltage=50)
    assert "min_source_voltage must be below max_source_voltage" in capfd.readouterr().out


@given(st.floats(-1e4, 1e4), st.floats(-5, 60), st.floats(-5, 1200))
def test_its_terminals_never_give_more_than_they_take(request_, source, bus):
    with converter(power_request=request_, source_voltage=source, bus_voltage=bus) as fmu:
        heat = source * fmu["source_current"] - bus * fmu["bus_current"]
        fmu.step(1)
        assert heat == pytest.approx(fmu["lost_energy"], abs=1e-9)
        assert fmu["lost_energy"] >= 0
