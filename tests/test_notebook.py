"""The manual's notebook in a real kernel, and the HTML that our objects show as."""

import re
import shutil

import lxml.html
import nbclient
import nbformat
import pytest

import windfmu
from support.needs import ROOT
from support.systems import part, scenario

EDITED = """
result = windfmu.run(turbine, flavour="python").table
print(abs(result - windfmu.run(turbine).table).max().max() < 1e-6)
print(round((result["control.torque"] / result["rotor.speed"] ** 2).iloc[-1], 6))
"""
STUDY = """
windfmu.studies.run_study("yield")
"""


def words(html):
    return " ".join(" ".join(lxml.html.fromstring(html).itertext()).split())


def test_the_manuals_notebook_runs_in_a_kernel(tmp_path):
    shutil.copytree(ROOT / "scenarios", tmp_path / "scenarios")
    page = (ROOT / "docs" / "notebooks.md").read_text(encoding="utf-8")
    cells = re.findall(r"^```python\n(.*?)^```", page, re.M | re.S)
    cells += [cells[0].replace("self.gain * ", "2 * self.gain * "), EDITED, STUDY]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbclient.execute(notebook, cwd=tmp_path, kernel_name="python3", timeout=600)
    system, result, site, figure, _, edited, study = (each.outputs[-1] for each in notebook.cells)
    shown = [each.data["text/html"] for each in (system, result, site, study)]
    assert max(map(len, shown)) < 12_000
    assert "rotor HawtRotor initial_speed = 150 rpm" in words(shown[0])
    assert "Complete: 2 min simulated, 241 rows" in words(shown[1])
    assert re.search(r"Mean speed \d\.\d+ m/s .* Unit m/s", words(shown[2]))
    assert "kWh" in words(shown[3])
    lines = figure.data["application/vnd.plotly.v1+json"]["data"]
    assert [line["name"] for line in lines] == ["gain 0.3", "gain 0.54", "gain 0.9"] * 2
    assert edited.text.split() == ["True", "1.08"]


@pytest.mark.parametrize("shown", [lambda each: each, windfmu.run])
def test_a_users_text_stays_text(shown):
    name = "<script>alert(1)</script> for $5 or $6"
    system = scenario({"<b>": part("Lag")}).model_copy(update={"name": name, "notes": ["<i>"]})
    page = lxml.html.fromstring(shown(system)._repr_html_())
    assert not page.xpath("//script | //b | //i")
    assert name in page.text_content()


def test_a_large_system_shows_its_first_lines():
    html = scenario({f"lag{n}": part("Lag") for n in range(500)})._repr_html_()
    assert "and 480 more" in html and len(html) < 12_000
