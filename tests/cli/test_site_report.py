import json

from support.systems import cli


def test_site_writes_a_report_beside_its_json_even_for_a_calm(tmp_path):
    (tmp_path / "calm.csv").write_text("time,speed\n0,0\n600,0\n1200,0\n")
    done = cli("site", "calm.csv", "--read", "unit=km/h", "--json", "--out", "o", cwd=tmp_path)
    assert json.loads(done.stdout) == json.loads((tmp_path / "o/site.json").read_text())
    page = (tmp_path / "o/report.html").read_text("utf-8")
    assert "windfmu site calm.csv --column speed --read unit=km/h" in page
