"""On a user's own model, whose every figure can be worked out on paper."""

import json
from itertools import product

import pytest

from support.studies import write_study
from windfmu.errors import InputError
from windfmu.studies import SizingStudy, load_study, run_study

MODEL = """
from windfmu.component import Component, Input, Parameter, Total, delivery, output, rate_of, supply
from windfmu.component.maths import minimum


class Source(Component):
    rating = Parameter(0.0, "W", "Highest power", at_least=0, at_most=1e6)
    thirst = Parameter(0.0, "m3/J", "Fuel", at_least=0)
    demand = Input(10e3, "W", "Power asked for")
    burnt = Total("m3", "Fuel")
    run_time = Total("s", "Hours")
    throughput = Total("J", "Energy")

    @delivery
    def load(self):
        return minimum(self.demand, self.rating)

    @supply
    def source(self):
        return self.load

    @output("W")
    def left(self):
        return self.demand - self.load

    @rate_of(burnt)
    def burning(self):
        return self.thirst * self.load

    @rate_of(run_time)
    def running(self):
        return 1.0

    @rate_of(throughput)
    def giving(self):
        return self.load
"""
SCENARIO = """
connections = ["a.left -> b.demand", "b.left -> c.demand"]
simulation = { stop = "365 d", step = "73 d" }
components.a = { model = "source.py", parameters = { demand = "10 kW" } }
components.b = { model = "source.py" }
components.c = { model = "source.py", parameters = { thirst = "0.3 L/kWh" } }
summary.left = { of = "c.left", unit = "kW" }
summary.clean = { of = "a.load_energy", per = ["a.load_energy", "c.load_energy"], unit = "%" }
"""
PRICES = """
prices.a = { size = "rating", per = "kW", price = 4000, base_price = 9000 }
prices.b = { size = "rating", per = "kW", price = 9000 }
prices.c = { size = "rating", per = "kW", price = 100, fuel = "burnt" }
"""
GRID = f"""{PRICES}
require.left = {{ at_most = 0 }}
costs = {{ fuel_price = 0.1, interest_rate = 0 }}
sizes."a.rating" = {{ from = 0, to = "5 kW", step = "1 kW" }}
sizes."b.rating" = {{ from = 0, to = "10 kW", step = "2 kW" }}
sizes."c.rating" = {{ from = 0, to = "4 kW", step = "1 kW" }}
"""
ONE = f'{PRICES}sizes."a.rating" = ["10 kW"]\n'


@pytest.fixture
def study(tmp_path):
    (tmp_path / "source.py").write_text(MODEL)
    (tmp_path / "chain.toml").write_text(SCENARIO)
    head = 'kind = "sizing"\nscenario = "chain.toml"\n'
    return lambda text: write_study(tmp_path, head + text)


def test_costs_match_a_case_worked_out_on_paper(study, validate):
    """10 years at 10 %: a yearly 1 is worth 6.144567 today. 87,600 kWh a year are served.

    a gives 6 kW. It costs 6 x 1,000 + 500 = 6,500, and lasts 4 years.
      Bought again: 6,500 (1.1^-4 + 1.1^-8) = 7,471.89. Half a life is left: -3,250 / 1.1^10 =
      -1,253.02. Upkeep: 130 a year, 798.79.
    b gives 1 kW, and counts as 2 kWh at 300, so 600. 4,380 cycles a year end its 21,900 in 5 years.
      Bought again: 600 / 1.1^5 = 372.55, with nothing left.
    c is of 4 kW at 250, so 1,000, and gives 3 kW. Its 70,080 h last 8 years.
      Bought again: 466.51. Three quarters are left: -289.16. Upkeep: 4 x 8,760 x 0.01 = 350.40 a
      year, 2,153.06. Fuel: 7,884 L at 2 = 15,768 a year, 96,887.53.
    Fixed: 2,000, and 100 a year, 614.46.
    """
    text = """
    sizes."c.rating" = "4 kW"
    set = { "a.rating" = "6 kW", "b.rating" = "1 kW" }
    [costs]
    interest_rate = "10 %"
    lifetime_years = 10
    fuel_price = 2
    fixed = 2000
    fixed_per_year = 100
    [prices]
    a = { size = "rating", per = "W", price = 1, base_price = 500, life_years = 4, upkeep = 0.02 }
    b = { size = ["rating", "2 h"], per = "kWh", price = 300, life_cycles = 21900 }
    [prices.c]
    size = "rating"
    per = "kW"
    price = 250
    life_hours = 70080
    upkeep_per_hour = 0.01
    fuel = "burnt"
    """
    result = run_study(study(text), workers=0)
    paper = {"investment": 10_100, "replacement": 8310.95, "upkeep": 3566.31, "fuel": 96_887.53}
    assert result.figures["present_costs"] == pytest.approx(paper | {"salvage": -1542.18}, abs=0.02)
    ours, topic, source = result.figures["winner"], "Sizing", "a case worked out on paper"
    validate(
        topic, "Net present cost (EUR)", ours["net_present_cost"], 117_322.61, source, abs=0.05
    )
    validate(topic, "Cost of energy (EUR/kWh)", ours["cost"], 0.217965, source, abs=1e-6)
    assert result.tables["parts"].data["life"].tolist()[:3] == pytest.approx([4, 5, 8])
    assert result.tables["parts"].data["cost"].sum() == pytest.approx(ours["cost"])
    assert result.figures["assumed"] == [] and not result.warnings


def optimum(fuel_price):
    def present_cost(a, b, c):
        fuel = 20 * 8760 * 0.3 * fuel_price * max(10 - a - b, 0)
        return 4000 * a + 9000 * (a > 0) + 9000 * b + 100 * c + fuel

    designs = [each for each in product(range(6), range(0, 11, 2), range(5)) if sum(each) >= 10]
    best = min(designs, key=lambda each: present_cost(*each))
    return [1e3 * size for size in best], present_cost(*best) / (20 * 87_600)


def test_the_search_finds_the_optimum_of_a_grid_that_is_run_whole(study, tmp_path):
    out, stages = tmp_path / "out", set()
    whole = run_study(study(GRID), workers=0, out=out, progress=lambda *at: stages.add(at))
    sizes, cost = optimum(0.1)
    assert list(whole.figures["best"].values()) == sizes
    assert whole.figures["winner"]["cost"] == pytest.approx(cost)
    assert whole.cases_run == 180 and ("Running designs", 90, 180) in stages
    for row in whole.tables["fuel_price"].data.itertuples():
        assert row.cheapest == pytest.approx(optimum(row.fuel_price)[1])
    for seed, fuel_price in product(range(1, 4), (0.02, 0.1, 1)):
        search = f"search = {{ whole_up_to = 0, population = 12, generations = 6, seed = {seed} }}"
        text = GRID.replace("fuel_price = 0.1", f"fuel_price = {fuel_price}") + search
        found = run_study(study(text), workers=0, out=out)
        assert list(found.figures["best"].values()) == optimum(fuel_price)[0]
        assert found.figures["designs"] < 180
        assert found.cases_run == 0  # a kept case outlives a change of price


def test_with_no_feasible_design_it_says_how_near_the_nearest_is(study, tmp_path):
    text = f'{PRICES}sizes."a.rating" = [0, "4 kW", "7 kW"]\nrequire.left.at_most = "500 W"\n'
    out = tmp_path / "out"
    run_study(study(ONE), workers=0, out=out)
    result = run_study(study(text), workers=0, out=out)
    assert result.answer.startswith("No design is feasible")
    assert "a.rating = 7 kW. Its left is 3 kW, where at most 0.5 kW is required" in result.answer
    assert json.loads((out / "summary.json").read_text())["figures"]["feasible"] is False
    assert not (out / "best.toml").exists() and not (out / "parts.csv").exists()


@pytest.mark.parametrize("name", ['"unit.source"', "unit.source"])
def test_each_copy_of_a_subsystem_is_bought_at_the_one_price(study, tmp_path, name):
    (tmp_path / "unit.toml").write_text('components.source = { model = "source.py" }')
    (tmp_path / "chain.toml").write_text(
        'simulation = { stop = "365 d", step = "73 d" }\n'
        'components.unit = { scenario = "unit.toml", count = 2 }\n'
        'summary.made = { of = "unit.source.load_energy", unit = "MWh" }'
    )
    text = """
    sizes = { "unit.count" = [1, 3, 4], "unit.source.rating" = ["1 kW", "2 kW"] }
    require.made.at_least = 50
    require.made.at_most = 60
    prices."unit.source" = { size = "rating", per = "kW", price = 100, base_price = 7 }
    """.replace('"unit.source"', name)
    result = run_study(study(text), workers=0)
    assert result.figures["best"] == {"unit.count": 3, "unit.source.rating": 2000}
    assert result.figures["winner"]["investment"] == 3 * 207 and not result.warnings
    with pytest.raises(InputError, match=r"unit_2\.source: one copy .* as prices\.unit\.source"):
        run_study(study(f"{text}prices.unit_2.source.price = 1"), workers=0)


def test_what_is_free_or_short_gets_a_warning(study):
    text = 'prices.a.price = 5\nsizes."a.rating" = ["1 kW", "2 kW"]\nsimulation.stop = "73 d"'
    result = run_study(study(text), workers=0)
    warnings = " ".join(result.warnings)
    assert "a.rating is chosen, and changes no price" in warnings
    assert "b supplies energy, and has no price" in warnings and "covers 73 days" in warnings
    assert result.figures["winner"]["served"] == pytest.approx(2 * 8760)


def test_a_baseline_of_ones_own_and_the_study_as_its_report_repeats_it(study, tmp_path):
    baseline = 'baseline = { title = "Old", set = { "c.rating" = 1e4 }, without = ["a", "b"] }'
    loaded = load_study(study(f"{ONE}costs.interest_rate = 0\n{baseline}"))
    result = run_study(loaded, workers=0)
    assert result.figures["baseline"]["cost"] == pytest.approx(0.3 * 1.5 + 1000 / (20 * 87_600))
    again = SizingStudy(**loaded.to_dict() | {"scenario": tmp_path / "chain.toml"})
    assert run_study(again, workers=0).figures == result.figures


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{PRICES}sizes = {{}}", "sizes: there is nothing to choose"),
        (f'{PRICES}sizes."a.ratng" = [1]', "sizes.a.ratng: .*did you mean rating"),
        (f'{PRICES}sizes."a.rating" = [2, 4]', 'a bare number is in W; write "4 kW"'),
        (f'{PRICES}sizes."a.rating" = ["2 MW"]', "sizes.a.rating: "),
        (f'{ONE}set."a.rating" = 5', r"it is in \[set\] too"),
        (f"{ONE}require.lft.at_most = 1", "require.lft: .*did you mean left"),
        (f"{ONE}require.left = 1", "require.left: write a table such as"),
        (f'{ONE}require.left.at_most = "1 kWh"', "kWh cannot be converted to kW"),
        (f"{ONE}require.left = {{ at_least = 2, at_most = 1 }}", "at_least is above at_most"),
        (f"{ONE}require.clean.at_least = 0.6", 'write "60 %" or "0.6 %"'),
        (f"{ONE}prices.aa.price = 1", "prices.aa: .*no such component"),
        (f"{ONE}prices.d.e.prise = 1", "prices.d.e.prise: .*did you mean price"),
        (f'{ONE}prices.d.e.price = 1\nprices."d.e".price = 2', "prices: d.e is given twice"),
        (f"{ONE}costs.interest_rate = 8", "costs.interest_rate: "),
        (f'{ONE}served = "left"', "served: left is not an energy"),
        (f'{ONE}components.d.model = "DailyLoad"', "components.d: chain has no such component"),
        (f'{ONE}baseline = {{ set = {{}}, without = "d" }}', "baseline.without: d is not"),
        (f'{ONE}proof.scenario = "hybrid_village"', "proof: .*a.rating.*proof.names"),
        (ONE.replace('"kW", price = 4', '"kWh", price = 4'), "prices.a: its size is in W, which"),
        (
            ONE.replace('"burnt"', '"run_time"'),
            "prices.c: fuel: run_time: s cannot be converted to L",
        ),
        (ONE.replace("price = 9000 }\nprices.c", "upkeep = 0 }\nprices.c"), "b: price: .*required"),
        ('sizes."a.rating" = ["1 kW"]', "prices: no component has a price"),
    ],
    ids=lambda text: text[-30:],
)
def test_bad_input_is_refused_before_any_run(study, tmp_path, text, message):
    with pytest.raises(InputError, match=f"study.toml: .*{message}"):
        run_study(study(text), workers=0, out=tmp_path / "out")
    assert not (tmp_path / "out" / "cases.jsonl").exists()
