import pytest

from support.needs import shared
from support.studies import write_study
from windfmu.errors import InputError
from windfmu.site import PowerCurve
from windfmu.studies import YieldStudy, run_study
from windfmu.studies.common import extra
from windfmu.studies.common.turbines import catalogue, thinned

LEVEL = {"points": [[0, 1000], [100, 1000]]}
RAMP = {"points": [[0, 0], [100, 100_000]], "hub_height": 40}  # 1 kW for each m/s


def test_sites_from_a_file_and_a_distribution_are_ranked_by_the_reference_yields():
    mast = {"file": shared("data/wind/mast_year.csv"), "column": "Spd40mN"}
    turbine = {"file": shared("data/turbines/bergey_excel_10.csv")}
    table = run_study(YieldStudy(turbine=turbine, sites=[{"name": "calm", "mean": 5}, mast])).table
    assert table["site"].tolist() == ["mast_year.csv", "calm"]
    assert table["energy"].tolist() == pytest.approx([28287, 13831], rel=1e-3)
    assert table["weibull_energy"][0] == pytest.approx(28002, rel=1e-3)


def test_a_catalogue_turbine_on_raised_wind_meets_the_reference():
    site = {"file": shared("data/wind/mast_year.csv"), "column": "Spd80mN", "height": 80}
    result = run_study(
        YieldStudy(turbine={"catalogue": "E-115/3000", "hub_height": 149}, sites=[site])
    )
    assert result.figures["energy"] == pytest.approx(13_154e3, rel=1e-3)
    assert result.table["capacity_factor"][0] == pytest.approx(13_154 / (3 * 8760), rel=1e-3)
    assert not result.warnings


@pytest.mark.parametrize(
    "text",
    [
        "site,k,c,height\nHigh,1,5,40\nLow,1,4,10\n",
        "\ufeffHeight (m);Name;Weibull c (m/s);Weibull k\r\n40;High;5,0;1,0\r\n10;Low;4,0;1,0\r\n",
        "Sites\n\nStation,Shape,Scale (km/h),Height (ft)\nHigh,1,18,131.234\nLow,1,14.4,32.808",
        "SITE,K,C (M/S),HEIGHT (M)\n,-,-,m\nHigh,1,5,40\nLow,1,4,10\nTotal,2,9,50\n",
        "site\tK\tA\theight_m\nHigh\t1\t5\t40\nLow\t1\t4\t10\n",
    ],
)
def test_a_table_of_sites_is_ranked_at_the_hub_height(tmp_path, text):
    """With k = 1 the mean is c, and the exponent 0.5 doubles the low site's."""
    (tmp_path / "sites.csv").write_text(text, encoding="utf-8")
    study = YieldStudy(turbine=RAMP, site_table=tmp_path / "sites.csv", shear_exponent=0.5)
    table = run_study(study).table
    assert table["site"].tolist() == ["Low", "High"]
    assert table["energy"].tolist() == pytest.approx([8 * 8760, 5 * 8760], rel=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("site,c,height\nA,5,10\nB,6,10\n", "needs one column headed k"),
        ("site,k,c,height\nA,2,5,10\nB,,6,10\n", "row 3, column k"),
        ("site,k,c,Height AGL\nA,2,5,10\nB,2,6,10\n", "head it height"),
    ],
)
def test_a_faulty_table_of_sites_is_refused(tmp_path, text, message):
    (tmp_path / "sites.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        run_study(YieldStudy(turbine=RAMP, site_table=tmp_path / "sites.csv"))


def test_sites_at_different_heights_need_a_hub_height():
    sites = [{"mean": 5, "height": 10}, {"mean": 6, "height": 50}]
    with pytest.raises(InputError, match=r"turbine\.hub_height"):
        run_study(YieldStudy(turbine=LEVEL, sites=sites))


def test_a_short_steady_record_beside_the_study_yields_with_a_warning(tmp_path):
    (tmp_path / "mast.csv").write_text("Time (s),Speed (m/s)\n0,4\n600,4\n1200,4\n")
    text = f'kind = "yield"\nturbine.points = {LEVEL["points"]}\n[[sites]]\nfile = "mast.csv"'
    result = run_study(write_study(tmp_path, text))
    assert result.figures["energy"] == pytest.approx(8760)
    assert "miss the seasons" in result.warnings[0]


def test_the_example_sites_are_marked_as_illustrative():
    assert run_study("yield").table["site"].str.contains("illustrative").all()


def test_the_catalogue_reads_every_way_of_listing_towers():
    assert catalogue()["ENO114/3500"].hub_heights == (92, 127.5, 142)
    assert catalogue()["GE100/2500"].hub_heights == (75, 85)
    assert all(30 < height < 200 for each in catalogue().values() for height in each.hub_heights)


def test_thinning_a_curve_keeps_its_corners():
    corners = PowerCurve([3, 12, 25], [0, 9e5, 9e5])
    speeds = [i / 10 for i in range(30, 251)]
    assert thinned(PowerCurve(speeds, corners.power(speeds)), 3) == [(3, 0), (12, 9e5), (25, 9e5)]


def test_a_missing_extra_is_named_with_its_remedy(monkeypatch):
    monkeypatch.setattr(extra, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r'pip install "\.\[studies\]"'):
        run_study("farm_optimisation")
