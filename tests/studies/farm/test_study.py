import json
import shutil
from itertools import product

import numpy as np
import pytest

from support.needs import shared
from support.studies import write_study
from windfmu.errors import InputError
from windfmu.site import read_wind
from windfmu.studies import FarmStudy, load_study, run_study
from windfmu.studies.common.cases import CaseRunner
from windfmu.studies.common.genetic import evolve
from windfmu.studies.common.search import SearchOptions
from windfmu.studies.farm.search import Archive
from windfmu.studies.farm.simulation import FarmSimulator, fixed_values
from windfmu.studies.farm.space import design_space
from windfmu.studies.farm.wind import minute_wind

SMALL = {
    "wind": {"k": 2, "c": 6, "height": 80, "duration": "5 d"},
    "require": {"rated_power": ["4.5 MW", "5.5 MW"], "floor": ["250 kW", "300 kW"]},
    "turbines": {
        "catalogue": ["E-53/800", "N100/2500", "GE120/2500", "N117/2400"],
        "hub_heights": [70, 100, 140],
        "counts": [1, 2, 6],
    },
    "flywheels": {"counts": {"from": 0, "to": 7}},
    "costs": {"tower_per_m": 20_000, "flywheel_per_kwh": 6000},
    "search": {"population": 6, "generations": 3},
}


def small(**changes):
    return FarmStudy(**{key: table | changes.get(key, {}) for key, table in SMALL.items()})


@pytest.fixture(scope="module")
def enumerated():
    """Every one of the small space's 1,584 designs."""
    study = small()
    space = design_space(study)
    simulate = FarmSimulator(CaseRunner(0), fixed_values(study, space), minute_wind(study).speeds)
    archive = Archive(study, space, simulate)
    archive.add(space.design(list(genes)) for genes in product(*map(range, space.gene_sizes)))
    assert len(archive.outcomes) == 1584
    return archive


def least_cost(archive, k_l):
    return min(
        archive.cost(design, outcome.delivered)
        for design, outcome in archive.outcomes.items()
        if outcome.k_l >= k_l and 4.5e6 <= archive.space.rated_power(design) <= 5.5e6
    )


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    out = tmp_path_factory.mktemp("farm")
    return run_study(small(), workers=0, out=out), out


def test_the_genetic_search_alone_finds_the_enumerated_optimum(enumerated):
    space, found = enumerated.space, 0

    def objective(population):
        return enumerated.penalised([space.design(genes) for genes in population])

    for seed in range(1, 11):
        *_, last = evolve(space.gene_sizes, objective, SearchOptions(generations=40, seed=seed))
        found += last.best == least_cost(enumerated, 0.7)
    assert found >= 9


def test_least_cost_is_the_enumerated_one_and_never_falls_as_k_l_rises(enumerated, result):
    table = result[0].table
    assert table["required_k_l"].tolist() == [i / 10 for i in range(8)]
    assert table["cost"].tolist() == [least_cost(enumerated, i / 10) for i in range(8)]
    assert table["cost"].nunique() > 2
    assert table["cost"].diff().min() >= 0
    assert result[0].figures["designs"] < 300


def test_the_winners_rerun_as_separate_fmus_agrees(result):
    figures = json.loads((result[1] / "summary.json").read_text())["figures"]
    for name in ("cost", "generated", "delivered", "k_l", "gaps"):
        assert figures["rerun"][name] == pytest.approx(figures["winner"][name], rel=1e-3)


def test_new_prices_need_no_new_simulation_of_a_known_design(result):
    again = run_study(small(costs={"interest_rate": 0.08}), workers=0, out=result[1])
    assert again.cases_run == 0
    assert again.figures["winner"]["cost"] > result[0].figures["winner"]["cost"]


def test_the_curves_of_convergence_are_the_means_that_they_claim():
    seen = []

    def objective(population):
        seen.append([float(sum(genes)) for genes in population])
        return seen[-1]

    history = list(
        evolve([9, 9, 9], objective, SearchOptions(population=10, generations=6, elite=3))
    )
    assert [len(values) for values in seen] == [10, 7, 7, 7, 7, 7]
    bests = np.minimum.accumulate([min(values) for values in seen])
    assert [each.best for each in history] == bests.tolist()
    assert history[-1].online == pytest.approx(np.concatenate(seen).mean())
    assert history[-1].offline == pytest.approx(bests.mean())


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"flywheels": {"counts": [0, 1], "presets": "flywheel6"}}, "the highest k_L found is 0."),
        ({"require": {"rated_power": ["3 MW", "3.1 MW"]}}, "is rated at 3000 to 3100 kW"),
        ({"wind": {"c": 0.1, "duration": "1 h"}}, "none delivers any energy"),
    ],
)
def test_when_nothing_is_feasible_it_says_so(changes, reason, result, tmp_path):
    shutil.copytree(result[1], tmp_path, dirs_exist_ok=True)
    result = run_study(small(**changes), workers=0, out=tmp_path)
    assert result.answer.startswith("No design is feasible") and reason in result.answer
    assert result.figures["feasible"] is False and not (tmp_path / "winner.csv").exists()
    assert np.isnan(result.table["cost"].iloc[-1])


def test_own_turbines_flywheels_and_fast_wind_give_the_figures_worked_out_on_paper(tmp_path):
    """Each hour has a calm of 1 minute and one of 2, which take 1 and 2 kWh of the store."""
    calm = {10, 30, 31}
    rows = (f"{t},{0 if t // 60 % 60 in calm else 10}\n" for t in range(0, 7200, 30))
    (tmp_path / "mast.csv").write_text("Time (s),Speed (m/s)\n" + "".join(rows))
    points = (f"{i / 10},{i}\n" for i in range(201))
    (tmp_path / "mine.csv").write_text("Speed (m/s),Power (kW)\n" + "".join(points))
    text = """kind = "farm_optimisation"
        wind = { file = "mast.csv", height = 50 }
        require = { rated_power = [2e5, 2e5], floor = 6e4, max_gap = 130, k_l = 1, own_use = 0 }
        turbines.files = [{ file = "mine.csv", hub_heights = 50 }]
        search = { population = 4, generations = 2 }
        [flywheels.custom.ideal]
        capacity = "0.6 kWh"
        charge_efficiency = 1
        discharge_efficiency = 1
        bearing_loss = 0
        windage_loss = 0
    """
    result = run_study(write_study(tmp_path, text), workers=0)
    assert result.table["flywheels"].tolist() == [0] + [2] * 5 + [4] * 5
    assert result.figures["winner"]["delivered"] == pytest.approx(0.1 * 8760 * 57 / 60, rel=1e-5)
    assert result.figures["rerun"]["eliminated_gaps"] == 4
    # Two flywheels hold 1.2 kWh, and so leave 0.8 minutes of each longer calm.
    minutes_an_hour = result.table["time_under_floor"].to_numpy()[[0, 1, -1]] / 8760 * 60
    assert minutes_an_hour == pytest.approx([3, 0.8, 0], abs=0.05)
    assert "under that floor for 0 h a year" in result.answer
    assert all(words in str(result.notes) for words in ("how the wind is averaged", "no wakes"))


def test_thin_air_moves_a_farms_curves_and_a_frequency_table_is_its_wind(tmp_path):
    (tmp_path / "bins.csv").write_text("Speed (m/s),Hours\n2,10\n4,30\n6,35\n8,20\n10,5\n")
    wind = {"file": tmp_path / "bins.csv", "height": 80, "duration": "1 h", "air_density": 0.893}
    study = FarmStudy(**SMALL | {"wind": wind})
    minutes, space = minute_wind(study), design_space(study)
    assert len(minutes.speeds) == 60 and "synthetic" in minutes.notes[0]
    usual, thin = (
        np.array(fixed_values(study, space, density)["curves"]["E-53/800"])
        for density in (None, minutes.site.mean_density)
    )
    assert thin == pytest.approx(usual * [1 / 0.9, 1], rel=1e-4)


def test_minute_wind_keeps_the_files_mean_and_is_said_to_be_synthetic():
    path = shared("data/wind/mast_year.csv")
    wind = {"file": path, "column": "Spd80mN", "height": 80, "duration": "20 d"}
    minutes = minute_wind(FarmStudy(wind=wind, require=SMALL["require"]))
    measured = read_wind(path, "Spd80mN").values
    assert len(minutes.speeds) == 20 * 1440 and "synthesised" in minutes.notes[0]
    assert minutes.speeds.mean() == pytest.approx(measured["speed"][:2880].mean(), rel=0.005)
    within_ten_minutes = minutes.speeds.reshape(-1, 10).std(axis=1).mean()
    assert 0.4 < within_ten_minutes / measured["deviation"][:2880].mean() < 1


def test_the_example_asks_the_published_question():
    study = load_study("farm_optimisation")
    assert study.search == SearchOptions(
        population=100, generations=200, crossover=0.6, mutation=0.05, elite=2
    )
    assert len(design_space(study).turbines) > 20


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"turbines": {"catalogue": ["E115/3000"]}}, "turbines.catalogue: .*mean E-115/3000"),
        ({"turbines": {"catalogue": ["V112/3000"], "hub_heights": None}}, "give hub_heights"),
        ({"flywheels": {"presets": ["flywheel26"]}}, "flywheels.presets: .*did you mean"),
        ({"flywheels": {"custom": {"a": {"capacty": 1}}}}, "a.capacty: .*mean capacity"),
        ({"flywheels": {"custom": {"a": {"capacity": 25}}}}, "a.capacity: .*at least 1000"),
        ({"flywheels": {"custom": {"a": {"min_speed": 5000}}}}, "custom.a: max_speed must"),
        ({"costs": {"prices": {"N100": 1}}}, "costs.prices.N100: no turbine or flywheel"),
        ({"wind": {"duration": 5}}, "wind.duration: .*from 3 minutes"),
        ({"wind": {"k": 0.8}}, "wind: .*at least 1"),
    ],
)
def test_a_slip_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        run_study(small(**changes), workers=0)
