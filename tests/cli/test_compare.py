import pytest

import windfmu
from support.systems import cells, cli


@pytest.fixture
def runs(tmp_path):
    for name, resistance in (("a", 0.05), ("b", 0.07)):
        windfmu.run(cells(resistance), out=tmp_path / name, report=False)
    return tmp_path


def test_compare_writes_a_page_that_names_the_changed_parameter(runs):
    assert cli("compare", "a", "b", cwd=runs).stdout == "Wrote comparison.html\n"
    page = (runs / "comparison.html").read_text("utf-8")
    assert "<td>cable.resistance</td><td>0.05</td><td>0.07</td>" in page


@pytest.mark.parametrize(
    ("words", "message"),
    [("a nowhere", "nowhere"), ("a b --out a/results.csv", "one HTML file")],
)
def test_a_bad_comparison_is_refused_and_harms_no_results(runs, words, message):
    before = (runs / "a/results.csv").read_bytes()
    done = cli("compare", *words.split(), cwd=runs)
    assert done.returncode == 2 and message in done.stderr
    assert (runs / "a/results.csv").read_bytes() == before
