"""A point outside an operating limit comes with a warning."""

import warnings

import pytest

import windfmu
from support.operating import island
from windfmu.report import write_linear_report


@pytest.mark.filterwarnings("ignore:bus.deviation is")
def test_a_collapsed_island_warns_and_is_not_called_stable(tmp_path):
    with pytest.warns(windfmu.RunWarning, match="bus.frequency is .* below its .* limit of 48 Hz"):
        point = windfmu.trim(island(power_demand=1e6))
    assert point.variables()["bus.frequency"] == "outside its limits"
    page = write_linear_report(windfmu.linearise(point), tmp_path / "r.html").read_text("utf-8")
    assert "limit of 48 Hz" in page and "is stable" not in page


def test_a_point_on_a_limit_gives_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error", windfmu.RunWarning)
        point = windfmu.trim(island().with_values({"bus.allowed_deviation": 0.5}))
    assert point["bus.frequency"] == pytest.approx(49.5) and "bus.frequency" in repr(point)
