"""A user's models are priced and worn by what they declare, whatever they are called."""

import re
import tomllib

import pytest

from support import released
from support.needs import ROOT
from windfmu.component import Component, Parameter, Pricing, State, rate_of
from windfmu.component.layout import Layout
from windfmu.component.variable import ModelError
from windfmu.errors import InputError
from windfmu.models import Battery
from windfmu.studies import SizingStudy, run_study

SUBCLASSES = """
from dataclasses import replace

from windfmu.component import Parameter
from windfmu.models import Battery, MeanTurbine


class Bank(Battery):
    pass


class DearBank(Battery):
    cost = replace(Battery.pricing, price=250)


class FreeBank(Battery):
    pricing = None


class Pair(MeanTurbine):
    count = Parameter(2, "1", "Number of turbines", integer=True, at_least=0)
"""
AGEING = """

class AgeingStore(IdealStore):
    pricing = Pricing("a store", size="capacity", per="kWh", price=300, life_health=0.7)
    vigour = State("1", "Health", start=1.0, output=True, role="health")

    @rate_of(vigour)
    def fading(self):
        return -0.06 / (365 * 86400)


class RatedStore(AgeingStore):
    pricing = Pricing("a store", size="capacity", per="kWh", price=300, life_health=0.7,
                      life_cycles=2000)
    endurance = Parameter(1.0, "1", "Rated life", role="rated_life")
"""
BANK = {"blocks": 6, "initial_soc": 0.6, "foresight": "5 min"}


def village(**keys):
    usual = {"sizes": {"battery.capacity": 100}, "simulation": {"stop": "3 d"}}
    usual |= {"effects": {"wind": []}, "proof": {"duration": "1 h"}}
    return run_study(SizingStudy(**usual | keys), workers=0)


def part(result, name):
    return result.tables["parts"].data.set_index("part").loc[name]


@pytest.fixture(scope="module")
def subclasses(tmp_path_factory):
    file = tmp_path_factory.mktemp("sizing") / "own.py"
    file.write_text(SUBCLASSES)
    return file


@pytest.fixture(scope="module")
def with_battery():
    """Given as the others are, and so with the default tolerance in place of the scenario's."""
    bank = {"model": "Battery", "parameters": BANK}
    return village(components={"battery": bank}, prices={"battery": {"life_years": 50}})


def check_is_like(result, expected):
    assert result.figures == expected.figures
    assert (result.answer, result.warnings) == (expected.answer, expected.warnings)
    for name, table in expected.tables.items():
        assert result.tables[name].data.equals(table.data), name


def test_a_subclass_of_battery_is_priced_worn_and_checked_like_its_parent(subclasses, with_battery):
    bank = {"model": f"{subclasses}:Bank", "parameters": BANK}
    result = village(components={"battery": bank}, prices={"battery": {"life_years": 50}})
    check_is_like(result, with_battery)
    cycles_a_year = result.figures["winner"]["battery_throughput"] * 365 / 3 / 7.2
    assert part(result, "battery")["purchase"] == pytest.approx(7.2 * 200)
    assert part(result, "battery")["life"] == pytest.approx(800 / cycles_a_year)
    assert "foresight" not in result.files["best_dynamic.toml"]


def test_an_fmu_that_an_earlier_release_built_is_priced_like_its_model(tmp_path, with_battery):
    released.python(
        released.SECOND, "-m", "windfmu", "build", "Battery", "--out", ".", cwd=tmp_path
    )
    bank = {"fmu": next(tmp_path.rglob("Battery.fmu")), "parameters": BANK}
    result = village(components={"battery": bank}, prices={"battery": {"life_years": 50}})
    check_is_like(result, with_battery)


def test_a_subclass_can_change_its_parents_pricing_or_have_none(subclasses):
    def sized(model):
        bank = {"model": f"{subclasses}:{model}", "parameters": BANK}
        return village(components={"battery": bank}, proof={"enabled": False})

    assert part(sized("DearBank"), "battery")["purchase"] == pytest.approx(7.2 * 250)
    assert "battery" not in set(sized("FreeBank").tables["parts"].data["part"])


@pytest.mark.parametrize(
    ("prices", "purchase", "warns"),
    [({"price": 2000}, 2000, True), ({"price": 300, "size": "blocks"}, 6 * 300, False)],
)
def test_a_price_that_an_older_study_gave_a_subclass_keeps_its_meaning(
    subclasses, prices, purchase, warns
):
    bank = {"model": f"{subclasses}:Bank", "parameters": BANK}
    result = village(
        components={"battery": bank}, prices={"battery": prices}, proof={"enabled": False}
    )
    assert list(part(result, "battery")[["purchase", "upkeep", "life"]]) == [purchase, 0, 20]
    assert any('add per = "kWh"' in each for each in result.warnings) == warns


def test_a_price_with_its_unit_prices_a_subclass_like_its_parent(subclasses):
    components = {
        "battery": {"model": f"{subclasses}:Bank", "parameters": BANK},
        "turbines": {"model": f"{subclasses}:Pair"},
    }
    prices = {"battery": {"price": 250, "per": "kWh"}, "turbines": {"price": 9000, "per": "1"}}
    result = village(components=components, prices=prices, proof={"enabled": False})
    assert part(result, "battery")["purchase"] == pytest.approx(7.2 * 250)
    assert part(result, "turbines")["purchase"] == 2 * 9000
    assert "prices.battery.life_cycles" in result.figures["assumed"]


def test_a_subclass_of_a_turbine_hands_its_own_default_count_to_its_dynamic_form(subclasses):
    result = village(components={"turbines": {"model": f"{subclasses}:Pair"}})
    group = tomllib.loads(result.files["best_dynamic.toml"])["components"]["turbines"]
    assert group == {"model": "TurbineGroup", "parameters": {"count": 2}}
    assert part(result, "turbines")["purchase"] == 2 * 15_000


def test_a_note_names_the_losses_that_a_turbines_dynamic_form_does_without():
    result = village(set={"turbines.loss_fraction": 0.2})
    assert "The dynamic run leaves out loss_fraction of turbines." in result.notes


def test_a_turbine_stays_a_curve_if_its_dynamic_form_lacks_what_the_scenario_reads():
    result = village(summary={"speed": {"of": "turbines.mean_speed", "take": "mean"}})
    assert any("keeps its mean power curve" in n and "mean_speed" in n for n in result.notes)


@pytest.fixture
def own_store(tmp_path):
    """The manual's store, of 20 kWh. Its variables are renamed, so that only roles can find them.

    It gives 720 W for 12 hours of the day, and takes as much for the other 12.
    """
    manual = (ROOT / "docs/sizing.md").read_text("utf-8")
    source = re.search(r"(?s)# store\.py\n(.*?)```", manual)[1]
    for name, other in {"soc": "level", "initial_soc": "begins", "throughput": "given"}.items():
        source = re.sub(rf'(?<!")\b{name}\b', other, source)
    (tmp_path / "store.py").write_text(source + AGEING)

    def sized(model="IdealStore", recharge=-10, **keys):
        (tmp_path / "plant.toml").write_text(f"""
            simulation = {{ stop = "1 d", step = "1 h" }}
            components.store = {{ model = "store.py:{model}", parameters = {{ current = 10 }} }}
            events = [{{ at = "12 h", set = {{ "store.current" = {recharge} }} }}]
            summary.given = {{ of = "store.given", unit = "kWh" }}
        """)
        usual = {"scenario": tmp_path / "plant.toml", "served": "given"}
        usual |= {"sizes": {"store.capacity": "20 kWh"}, "costs": {"interest_rate": 0}}
        return run_study(SizingStudy(**usual | keys), workers=0)

    return sized


def test_a_store_of_ones_own_is_priced_and_worn_as_worked_out_on_paper(own_store):
    """It costs 20 x 300 = 6,000, and 120 a year. 8.64 kWh a day are 157.68 cycles a year.

    So the 20 years take 1.5768 lives of 2,000 cycles: it is bought twice, and 0.4232 is sold.
    """
    result = own_store()
    paper = {"investment": 6000, "replacement": 6000, "upkeep": 2400, "fuel": 0, "salvage": -2539.2}
    assert result.figures["present_costs"] == pytest.approx(paper)
    assert part(result, "store")["life"] == pytest.approx(2000 / 157.68)
    assert "with a store of 20 kWh" in result.answer
    assert "prices.store.life_cycles" in result.figures["assumed"]


def test_a_store_that_ages_by_its_own_equations_is_replaced_at_its_declared_health(own_store):
    """It loses 0.06 a year, so 0.3 in 5 years. It is bought four times."""
    result = own_store("AgeingStore")
    assert part(result, "store")["life"] == pytest.approx(5)
    assert result.figures["winner"]["net_present_cost"] == pytest.approx(4 * 6000)


@pytest.mark.parametrize(("cycles", "years"), [(473.04, 3), (5000, 5)])
def test_a_life_that_a_model_declares_beside_its_health_can_be_overruled(own_store, cycles, years):
    """It makes 157.68 cycles a year, and its health lasts 5 years."""
    result = own_store("RatedStore", prices={"store": {"life_cycles": cycles}})
    assert part(result, "store")["life"] == pytest.approx(years)


@pytest.mark.parametrize(("initial_voltage", "warnings"), [(0, 0), (78, 1)])
def test_a_store_that_does_not_start_from_the_years_charge_is_warned_of(
    tmp_path, initial_voltage, warnings
):
    scenario = draining(tmp_path, "plant", "CircuitBattery", 'components.store.preset = "lg_m50"')
    bank = {"series": 20, "capacity": 100, "initial_voltage": initial_voltage}
    study = SizingStudy(
        scenario=scenario,
        sizes={"plant.load.power_demand": ["20 W"]},
        set={f"plant.store.{name}": value for name, value in bank.items()},
        proof={"scenario": scenario, "duration": "1 d"},
    )
    result = run_study(study, workers=0)
    assert result.figures["proof"][0]["start"] == 2 * 86400
    warning = "starts the hardest span with plant.store.soc at"
    assert sum(warning in each for each in result.warnings) == warnings


def test_the_dynamic_check_starts_a_store_of_ones_own_from_the_years_charge(own_store, tmp_path):
    """A steady 72 W take 8.64 % of 20 kWh a day, so the third day is the hardest."""
    result = own_store(
        recharge=1,
        set={"store.current": 1},
        simulation={"stop": "3 d"},
        proof={"scenario": tmp_path / "plant.toml", "duration": "1 d"},
    )
    first_row = result.tables["hardest_week"].data.iloc[0]
    assert [first_row["as_searched"], first_row["dynamic"]] == pytest.approx([60 - 2 * 8.64] * 2)


def draining(folder, name, model, inner_events=""):
    """A scenario in which a store, inside a subsystem, feeds a load for three days.

    A far larger load hangs on a grid, since a design that lives on its store alone is not feasible.
    """
    (folder / f"{name}_inner.toml").write_text(f"""
        connections = ["store.terminals -- load.terminals"]
        components.store.model = "{model}"
        components.load = {{ model = "DcLoad", parameters = {{ power_demand = 20 }} }}
        {inner_events}
    """)
    (folder / f"{name}.toml").write_text(f"""
        simulation = {{ stop = "3 d", step = "10 min" }}
        components.plant.scenario = "{name}_inner.toml"
        connections = ["grid.terminals -- town.terminals"]
        components.grid.model = "DcGrid"
        components.town = {{ model = "DcLoad", parameters = {{ power_demand = "5 kW" }} }}
    """)
    return folder / f"{name}.toml"


def hardest_day(searched, dynamic):
    study = SizingStudy(
        scenario=searched,
        sizes={"plant.load.power_demand": ["20 W"]},
        prices={"plant.store": {"price": 1}},
        proof={"scenario": dynamic, "duration": "1 d"},
    )
    result = run_study(study, workers=0)
    assert not result.failures
    assert result.figures["proof"][0]["start"] == 2 * 86400
    return result.tables["hardest_week"].data


def test_an_event_of_a_subsystem_before_a_checked_span_acts_at_its_start(tmp_path):
    """From the first hour on the load is 40 W, so the third day takes twice the charge."""
    event = 'events = [{ at = "1 h", set = { "load.power_demand" = 40 } }]'
    drops = []
    for events in ("", event):
        scenario = draining(tmp_path, "plant", "Battery", events)
        charge = hardest_day(scenario, scenario)["dynamic"]
        drops.append(charge.iloc[0] - charge.iloc[-1])
    assert drops[1] / drops[0] == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize("searched", ["HybridStorage", "Battery"])
def test_the_dynamic_check_starts_a_store_inside_a_part_from_the_years_charge(tmp_path, searched):
    day = hardest_day(
        draining(tmp_path, "searched", searched), draining(tmp_path, "dynamic", "HybridStorage")
    )
    assert day["as_searched"][0] < 100 * Battery.initial_soc.default - 5
    assert day["dynamic"][0] == pytest.approx(day["as_searched"][0])


def test_a_life_in_hours_is_refused_for_a_model_that_counts_none(own_store):
    with pytest.raises(InputError, match=r'prices\.store: life_hours: .*role="running_time"'):
        own_store(prices={"store": {"life_hours": 1000}})


def test_a_subsystem_beside_one_whose_name_looks_like_its_copy_is_bought_once(tmp_path):
    """Two arrays of 1 kW, at 1,200 each."""
    (tmp_path / "array.toml").write_text(
        'components.pv = { model = "PvArray", parameters = { irradiance = 500 } }'
    )
    (tmp_path / "roofs.toml").write_text("""
        connections = ["battery.terminals -- roof.pv.dc -- roof_2.pv.dc -- load.terminals"]
        simulation = { stop = "1 h", step = 60 }
        components.roof.scenario = "array.toml"
        components.roof_2.scenario = "array.toml"
        components.battery.model = "Battery"
        components.load.model = "DcLoad"
    """)
    study = SizingStudy(
        scenario=tmp_path / "roofs.toml",
        sizes={"battery.capacity": [100]},
        prices={"battery": {"price": 0}},
    )
    assert run_study(study, workers=0).figures["winner"]["investment"] == 2400


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"price": -1}, "price must be a number from 0"),
        ({"price": "300 EUR"}, "price must be a number"),
        ({"upkeep": 2}, "upkeep must be a number from 0 to 1"),
        ({"life_health": 1}, "life_health must be a number from 0 to under 1"),
        ({"size": [Battery.capacity]}, "size takes names in quotes"),
        ({"size": "capacty"}, "capacty is no parameter"),
        ({"life_cycles": 500}, 'life_cycles needs an output with role="throughput"'),
    ],
)
def test_a_pricing_that_does_not_fit_its_model_is_refused(keys, cause):
    with pytest.raises(ModelError, match=cause):
        body = {"capacity": Parameter(1.0, "J", "Energy")}
        body["pricing"] = Pricing("a store", **{"price": 1} | keys)
        Layout(type("Wrong", (Component,), body))


def test_a_role_on_a_state_that_the_fmu_does_not_show_is_refused():
    class Hidden(Component):
        level = State("1", "Charge", role="state_of_charge")

        @rate_of(level)
        def change(self):
            return 0.0

    with pytest.raises(ModelError, match="level: a state with a role needs output=True"):
        Layout(Hidden)
