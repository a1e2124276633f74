"""A run warns where a wind and its turbines disagree on a height or a size."""

import pytest

import windfmu
from support.systems import part, scenario
from windfmu.system.resolve import resolve


def driven(wind, turbine):
    """The warnings for a wind that drives three copies of a turbine."""
    copies = {"scenario": {"components": {"machine": turbine}}, "count": 3}
    wire = "wind.speed -> turbine.machine.wind_speed"
    return resolve(scenario({"wind": wind, "turbine": copies}, wire)).warnings


def curve(**values):
    return part("PowerCurveTurbine", **values)


@pytest.mark.parametrize(
    ("wind", "turbine", "remedy"),
    [
        (part("FarmWind", hub_height=120), curve(hub_height=120), "machine.wind_height to 120"),
        (part("FarmWind"), curve(hub_height=120), "machine.wind_height to 90"),
        (part("WindField", hub_height=120), curve(hub_height=120), "machine.wind_height to 120"),
        (part("FarmWind"), curve(hub_height=120, wind_height=120), "wind.hub_height to 120"),
        (part("FarmWind"), part("PitchTurbine", diameter=90), "wind.diameter to 90"),
        (part("FarmWind"), part("HawtRotor", radius=5), "wind.diameter to 10"),
        (part("WindField", rotor_radius=126), part("PitchTurbine"), "wind.rotor_radius to 63"),
    ],
)
def test_a_disagreement_gets_one_warning_with_its_remedy(wind, turbine, remedy):
    (warning,) = driven(wind, turbine)
    assert warning.endswith(f"{remedy}.")


@pytest.mark.parametrize(
    ("wind", "turbine"),
    [
        (part("FarmWind", hub_height=120), curve(hub_height=120, wind_height=120)),
        (part("FarmWind", hub_height=120), curve(hub_height=120, shear_exponent=0)),
        (part("FarmWind", hub_height=120), curve()),
        (part("WindField"), curve(hub_height=149)),
        (part("FarmWind", diameter=125.88), part("PitchTurbine")),
        (part("WindField"), part("PitchTurbine")),
    ],
)
def test_a_wind_that_suits_its_turbine_gets_no_warning(wind, turbine):
    assert driven(wind, turbine) == []


@pytest.fixture
def mast(tmp_path):
    rows = "".join(f"2025-03-01 00:{minute}0,8,330\n" for minute in range(3))
    (tmp_path / "mast.csv").write_text("Time,Spd60m,Dir58m\n" + rows)
    return tmp_path / "mast.csv"


def test_a_record_gives_a_farm_its_height(mast):
    farm = scenario({"wind": part("FarmWind", hub_height=100)}).with_wind(mast)
    result = windfmu.run(farm)
    assert result.table["wind.hub_mean_speed"].iloc[-1] == pytest.approx(8 * (100 / 60) ** 0.17)
    assert "wind.reference_height is 60 m" in str(result.summary["notes"])


@pytest.mark.parametrize("model", ["FarmWind", "WindField"])
def test_the_scenarios_own_height_stays_with_a_warning(mast, model):
    system = resolve(scenario({"wind": part(model, reference_height=80)}).with_wind(mast))
    assert system.members["wind"].start_value("reference_height") == 80
    (warning,) = system.warnings
    assert warning.endswith("set wind.reference_height to 60.")
