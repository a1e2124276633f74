"""A run warns where `count` gives each copy its own weather."""

import pytest

import windfmu
from support.systems import part, scenario
from windfmu.system.resolve import resolve

OWN_MODEL = '''
from windfmu.component import Component, Parameter, output
from windfmu.component.maths import floor, uniform


class Noise(Component):
    """A random number for each second."""

    draw = Parameter(1, "1", "Seed", integer=True, role="seed")

    @output("{unit}", role="synthetic")
    def value(self):
        """That number."""
        return uniform(self.draw, floor(self.time))
'''


def copies(component, count=3, **keys):
    return {"scenario": {"components": {"source": component}}, "count": count, **keys}


def warnings_of(subsystem, *wires, **keys):
    return resolve(scenario({"site": subsystem, "gain": part("Gain")}, *wires, **keys)).warnings


def test_a_run_warns_once_and_the_remedy_ends_it_with_the_same_rows():
    sites = scenario({"site": copies(part("WindField"))}, record=["site.source.speed"])
    with pytest.warns(windfmu.RunWarning, match="one FarmWind or one WindField outside") as caught:
        warned = windfmu.run(sites)
    assert len(caught) == 1
    assert str(caught[0].message).startswith("Each copy of site has weather of its own")
    meant = windfmu.run(sites.with_values({"site.separate_weather": True}))
    assert meant.summary["warnings"] == [] and meant.table.equals(warned.table)


@pytest.mark.parametrize(
    ("model", "remedy"), [("WindClimate", "one FarmWind"), ("SunClimate", "one model of the sun")]
)
def test_a_climate_is_weather(model, remedy):
    (warning,) = warnings_of(copies(part(model)))
    assert remedy in warning


@pytest.mark.parametrize(("unit", "count"), [("m/s", 1), ("W", 0)])
def test_a_users_random_wind_warns_and_a_random_load_does_not(unit, count, tmp_path):
    (tmp_path / "noise.py").write_text(OWN_MODEL.format(unit=unit))
    assert len(warnings_of(copies({"model": str(tmp_path / "noise.py")}))) == count


@pytest.mark.parametrize(
    "subsystem",
    [
        copies(part("WindField"), count=1),
        copies(part("WindField"), count=None),
        copies(part("WindField"), count=2, copies={2: {"source.seed": 1}}),
        copies(part("WindField", turbulence_intensity=0)),
    ],
    ids=["one copy", "no count", "the same seed", "no turbulence"],
)
def test_copies_with_the_same_weather_bring_no_warning(subsystem):
    assert warnings_of(subsystem) == []


def test_turbulence_that_a_class_or_an_event_turns_on_is_weather():
    assert warnings_of(copies(part("WindField", turbulence_intensity=0, turbulence="high")))
    event = {"at": 1, "set": {"site.source.turbulence_intensity": 0.1}}
    assert warnings_of(copies(part("WindField", turbulence_intensity=0)), events=[event])


@pytest.mark.parametrize(
    ("outer", "inner", "warned"),
    [(True, False, ["site.source"]), (False, True, ["site"]), (True, True, [])],
)
def test_each_count_says_for_itself_whether_separate_weather_is_meant(outer, inner, warned):
    row = copies(part("WindField"), separate_weather=inner)
    found = warnings_of(copies(row, separate_weather=outer))
    assert [warning.split()[3] for warning in found] == warned
