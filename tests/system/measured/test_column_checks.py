"""A data file's column, held against the input that it drives."""

import pandas as pd
import pytest

import windfmu
from support.needs import ROOT
from support.systems import part, scenario
from windfmu.system.resolve import resolve


def unitless(folder, value):
    """A component that plays two hours of one value with no unit, as its output x."""
    file = folder / "log.csv"
    file.write_text("time (s),x\n" + "".join(f"{60 * row},{value}\n" for row in range(120)))
    return {"file": file, "columns": {"x": "x"}}


def test_a_missing_unit_is_asked_for_at_the_key_in_the_subsystem(tmp_path):
    site = {
        "components": {"log": unitless(tmp_path, 270), "wind": part("WindField")},
        "connections": ["log.x -> wind.mean_direction"],
    }
    with pytest.raises(windfmu.InputError, match=r"components\.site: components\.log\.columns\.x "):
        resolve(scenario({"site": {"scenario": site, "count": 2}}))


def test_a_speed_that_no_wind_has_is_refused_for_a_mean_wind_of_any_name(tmp_path):
    wind = {"model": f"{ROOT}/tests/support/role_models.py:SteadyWind"}
    system = scenario({"log": unitless(tmp_path, 90), "wind": wind}, "log.x -> wind.average")
    with pytest.raises(windfmu.InputError, match=r"log\.x states no unit, and .* if it is a speed"):
        resolve(system)


def driving(folder, header, values, target, model="DcLoad", step=60, **column):
    """A scenario in which a file's one column drives an input of the component x."""
    file = folder / "log.csv"
    rows = "".join(f"{step * row},{value}\n" for row, value in enumerate(values))
    file.write_text(f"time (s),{header}\n{rows}")
    log = {"file": file, "columns": {"y": {"column": header, **column}}}
    stop = step * (len(values) - 1)
    return scenario({"log": log, "x": part(model)}, f"log.y -> x.{target}", stop=stop, step=step)


def played(system):
    return windfmu.run(system).table["log.y"].tolist()


def test_a_column_called_v_is_a_voltage_where_it_drives_one(tmp_path):
    volts = [80, 85, 95, 96, 85]
    assert played(driving(tmp_path, "v", volts, "dc_voltage")) == volts


def test_a_column_called_wind_loses_no_value_where_it_drives_a_power(tmp_path):
    watts = [20, 60, 120, 70, 30]
    with pytest.raises(windfmu.InputError, match=r'named as a wind.* 120.*such as "W"'):
        resolve(driving(tmp_path, "wind", watts, "power_demand"))
    assert played(driving(tmp_path, "wind", watts, "power_demand", unit="W")) == watts


def test_a_tables_column_called_wind_is_checked_as_a_files_is():
    def system(watts):
        log = windfmu.Data(frame=pd.DataFrame({"time": [0, 60, 120], "wind": watts}))
        return scenario({"log": log, "x": part("DcLoad")}, "log.wind -> x.power_demand")

    resolve(system([21, 61, 31]))
    with pytest.raises(windfmu.InputError, match=r"named as a wind.* 121"):
        resolve(system([21, 121, 31]))


def test_a_column_of_any_name_is_held_to_the_wind_that_it_drives(tmp_path):
    with pytest.raises(windfmu.InputError, match=r"reaches 99\.9, which no wind does"):
        resolve(driving(tmp_path, "v", [5, 99.9, 6], "mean_speed", "WindField"))
    resolve(driving(tmp_path, "v", [5, 99.9, 6], "mean_speed", "WindField", unit="m/s"))


def test_apparent_power_is_played_once_its_power_factor_is_given(tmp_path):
    with pytest.raises(windfmu.InputError, match=r"apparent power.*unit to kW.*power factor"):
        resolve(driving(tmp_path, "Load (kVA)", [3, 3, 3], "power_demand"))
    system = driving(tmp_path, "Load (kVA)", [3, 3, 3], "power_demand", unit="kW", scale=0.9)
    assert played(system) == pytest.approx([2700] * 3)


def test_an_hours_sunshine_drives_an_irradiance(tmp_path):
    system = driving(tmp_path, "POA (kWh/m2)", [0.8] * 3, "irradiance", "PvArray", step=3600)
    assert played(system) == pytest.approx([800] * 3)


@pytest.mark.parametrize("name", ["U_kV", "column 2"])
def test_a_scale_that_converts_the_unit_in_a_name_does_not_do_so_twice(tmp_path, name):
    system = driving(tmp_path, "U_kV", [0.05] * 3, "dc_voltage", scale=1000, column=name)
    assert played(system) == pytest.approx([50] * 3)


def test_a_scale_converts_only_once_where_the_unit_follows_a_number(tmp_path):
    system = driving(tmp_path, "Load1 kW", [2] * 3, "power_demand", scale=1000)
    assert played(system) == pytest.approx([2000] * 3)


@pytest.mark.filterwarnings("error::windfmu.RunWarning")
@pytest.mark.parametrize(
    ("header", "scale"), [("Load1 kW", 1000 / 70), ("Load1 kW", 0.5), ("Load (kW)", 1000 / 70)]
)
def test_a_scale_that_may_hold_the_conversion_is_warned_of_until_the_unit_is_given(
    tmp_path, header, scale
):
    with pytest.warns(windfmu.RunWarning, match='divide it by 1000.* unit = "kW" ends'):
        played(driving(tmp_path, header, [0.07] * 3, "power_demand", scale=scale))
    mended = driving(tmp_path, header, [0.07] * 3, "power_demand", scale=scale, unit="kW")
    assert played(mended) == pytest.approx([70 * scale] * 3)


@pytest.mark.parametrize("scale", [0.001, 0.9, -1, 3])
def test_an_everyday_scale_on_a_clear_unit_gets_no_warning(tmp_path, scale):
    assert (
        resolve(driving(tmp_path, "Load (kW)", [0] * 3, "power_demand", scale=scale)).warnings == []
    )


def test_a_scale_beside_the_users_own_unit_is_applied_in_full(tmp_path):
    system = driving(tmp_path, "U_kV", [5e-5] * 3, "dc_voltage", scale=1000, unit="kV")
    assert played(system) == pytest.approx([50] * 3)


def test_a_rounded_scale_for_a_rare_unit_is_that_conversion_too(tmp_path):
    system = driving(tmp_path, "Load (hp)", [2] * 3, "power_demand", scale=746)
    assert played(system) == pytest.approx([1492] * 3)


def test_a_unit_of_another_dimension_is_refused_with_its_column(tmp_path):
    with pytest.raises(
        windfmu.InputError, match=r"column U_kV: .*V cannot be converted to W; name"
    ):
        resolve(driving(tmp_path, "U_kV", [1, 1], "power_demand"))


def test_a_run_warns_of_a_stuck_anemometer(tmp_path):
    speeds = [5, 6, *[0.4] * 100, 7]
    system = resolve(driving(tmp_path, "ws (m/s)", speeds, "mean_speed", "WindField", step=3600))
    assert any("log.y is stuck at 0.4 m/s" in line for line in system.warnings)
