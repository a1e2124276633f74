import pytest

import windfmu
from support.ac_plants import one_genset
from support.fmus import Fmu

STAGES = {"shed_below": [0.98, 0.96], "shed_delay": [0.3, 0.1], "shed_share": [0.1, 0.25]}


def test_a_stage_trips_after_an_unbroken_delay_and_stays_tripped():
    values = {f"{name}[{i}]": x for name, xs in STAGES.items() for i, x in enumerate(xs, start=1)}
    with Fmu("AcLoad", power_demand=1e5, **values) as load:
        for deviation, duration, shed in [
            (-0.03, 0.25, 0),
            (0, 0.01, 0),
            (-0.03, 0.25, 0),
            (-0.03, 0.25, 0.1),
            (0, 1, 0.1),
            (-0.05, 0.2, 0.35),
        ]:
            load["deviation"] = deviation
            load.step(duration)
            assert load["power"] == pytest.approx(1e5 * (1 - shed))
        assert load["unserved_energy"] == pytest.approx(1e4 * 1.4 + 2.5e4 * 0.1)


def test_shedding_saves_an_overloaded_plant():
    stages = {f"load.{name}": values for name, values in STAGES.items()}
    last = windfmu.run(one_genset(300e3, step=0.002).with_values(stages)).table.iloc[-1]
    assert last["load.power"] == pytest.approx(0.65 * 600e3)
    assert last["bus.frequency"] == pytest.approx(60 * (1 - 0.04 * 90 / 499), abs=1e-3)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"load.shed_share": [0.2]}, "both a shed_below and a shed_share"),
        ({"load.shed_below": [0.9, 0.8], "load.shed_share": [0.6, 0.6]}, "at most 1"),
        ({"load.shed_below": [59], "load.shed_share": [0.2]}, "0.97 for 48.5 Hz of 50$"),
    ],
)
def test_stages_that_make_no_sense_are_refused(values, cause):
    with pytest.raises(windfmu.InputError, match=cause):
        windfmu.run(one_genset().with_values(values))
