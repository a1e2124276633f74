"""The examples of subsystems, of pandas and of pvlib."""

import re
import runpy

import pytest

import windfmu
from support.importers import in_ecos
from support.needs import ROOT
from windfmu.exchange.naming import plain
from windfmu.system.resolve import resolve

EXAMPLES = ROOT / "scenarios/examples"
VILLAGE = EXAMPLES / "five_turbines.toml"


def test_one_value_sets_how_many_turbines_feed_the_bus():
    village = windfmu.load_scenario(VILLAGE)
    for count in (5, 2):
        system = resolve(village.with_values({"turbine.count": count}))
        feeding = {link.source for link in system.links.values()}
        currents = [each for each in map(str, feeding) if each.endswith(".generator.dc_current")]
        assert sorted(currents) == [f"turbine_{n + 1}.generator.dc_current" for n in range(count)]


def test_the_village_closes_its_energy_within_its_limits():
    summary = windfmu.run(VILLAGE).summary
    assert summary["energy"]["residual_fraction"] < 0.005 and summary["warnings"] == []
    assert summary["figures"]["unserved_energy"]["value"] < 0.01


def test_ecos_finds_the_totals_of_the_village(tmp_path):
    stop, totals = 4 * 3600, {}
    morning = windfmu.load_scenario(VILLAGE).with_simulation(date="2024-06-01 08:00", stop=stop)
    theirs = in_ecos(windfmu.export_scenario(morning, "ssp", tmp_path).path, stop, 0.5)
    for name, member in resolve(morning).members.items():
        for flow in member.interface.flows:
            totals[flow.term] = totals.get(flow.term, 0) + theirs[f"{plain(name)}.{flow.variable}"]
    ours = windfmu.run(morning).summary["energy"]
    assert theirs["pv.dc_energy"] > 0.05 * ours["supplied"]
    for term in ("supplied", "delivered", "lost"):
        assert totals[term] == pytest.approx(ours[term], rel=0.01), term


def test_two_turbines_go_from_a_frame_to_a_dated_table_in_15_lines(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = re.search(r"(?s)```python\n(.*?)```", (ROOT / "docs/pandas.md").read_text("utf-8"))[1]
    exec(code, names := {})
    assert len(code.splitlines()) <= 15 and not list(tmp_path.iterdir())
    rows = names["table"].loc[names["frame"].index]
    assert rows["mast.speed"].tolist() == [6, 9, 7]
    made = rows[[f"turbine_{n}.generator.dc_energy" for n in (1, 2)]].iloc[-1]
    assert made.min() > 1e6
    assert rows["battery.terminals_energy"].iloc[-1] == pytest.approx(-made.sum(), rel=1e-3)


def test_the_array_gives_pvlibs_own_power_at_each_stamp():
    pvlib = pytest.importorskip("pvlib")
    example = runpy.run_path(str(EXAMPLES / "pv_from_pvlib.py"))
    frame = example["weather"]()
    table = example["simulate"](frame).table.set_index("date")
    cells = pvlib.temperature.ross(frame["irradiance"], frame["air"], noct=45)
    power = pvlib.pvsystem.pvwatts_dc(frame["irradiance"], cells, 2000, -0.004)
    assert table.index.tolist() == frame.index.tolist() and power.max() > 1500
    assert table["pv.power"].to_numpy() == pytest.approx(power.to_numpy(), abs=1e-6)
