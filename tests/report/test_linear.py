from dataclasses import replace

import numpy as np
import pytest

import windfmu
from support.systems import part, scenario
from windfmu.report import write_linear_report

MARKUP = "<b>x<i>%{y}$"
NUMBERS = "e.data.map((line) => [Array.from(line.x), Array.from(line.y)])"


@pytest.fixture(scope="module")
def cell():
    """A capacitor of 100 F that leaks through 2 Ohm, charged at 10 A, beside a slower one."""
    cells = {
        MARKUP: part(
            "Supercapacitor", capacitance=100, leakage_resistance=2, resistance=0.1, current=-10
        ),
        "other": part("Supercapacitor", capacitance=100, leakage_resistance=2000, current=-0.02),
    }
    point = windfmu.trim(scenario(cells))
    outputs = [f"{MARKUP}.voltage", "other.voltage"]
    return windfmu.linearise(point, inputs=f"{MARKUP}.current", outputs=outputs)


def swinging(model, real, imaginary, inputs, outputs):
    """A model about the same point, with one pair of eigenvalues that lies on every path."""
    return replace(
        model,
        A=np.array([[real, imaginary], [-imaginary, real]]),
        B=np.ones((2, len(inputs))),
        C=np.ones((len(outputs), 2)),
        D=np.zeros((len(outputs), len(inputs))),
        states=model.states[:2],
        inputs=inputs,
        outputs=outputs,
    )


def test_the_page_draws_the_closed_form_and_names_stay_text(browser, cell, tmp_path):
    page = browser.open(write_linear_report(cell, tmp_path / "cell.html", MARKUP, [MARKUP]), 380)
    assert page.each("h3") == ["The complex plane", "Bode plot", "Step response"]
    _, bode, step = page.each(".drawn", NUMBERS)
    (frequencies, gains), (_, phases) = np.array(bode)
    impedance = 0.1 + 2 / (1 + 200 * 2j * np.pi * frequencies)
    assert gains == pytest.approx(20 * np.log10(abs(impedance)), abs=1e-4)
    assert phases == pytest.approx(np.degrees(np.angle(impedance)) - 180, abs=1e-4)
    assert frequencies[[0, -1]] == pytest.approx([1e-5, 1e-2])  # the other cell has no say
    times, values = np.array(step[0])
    assert values == pytest.approx(-0.1 + 2 * np.expm1(-times / 200), abs=1e-6)
    assert "The final value is -2.1 V per A. It settles within 2 % in about 13" in str(
        page.each("figcaption")
    )

    rows = page.each("tr", "[...e.cells].map((cell) => cell.textContent)")
    assert [f"{MARKUP}.voltage", "output", "V", "21"] in rows
    assert [f"{MARKUP}.cell_voltage (100\xa0%)", "-0.005", "–", "1", "200"] in [x[1:] for x in rows]
    assert page.each(".unlinked li") == [f"{MARKUP}.current → other.voltage"]
    page.evaluate(
        "Plotly.Fx.hover(document.querySelector('.drawn'), [{curveNumber: 0, pointNumber: 1}])"
    )
    assert MARKUP in page.each(".hovertext")[0]
    assert page.each("main b") == [] and page.problems == []
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_a_growing_swing_lies_by_its_ticks_in_the_plane_and_is_called_unstable(
    browser, cell, tmp_path
):
    model = swinging(cell, 0.1, 10, cell.inputs, cell.outputs)
    page = browser.open(write_linear_report(model, tmp_path / "swing.html"))
    assert page.each(".answer.failed")[0].startswith("The point is unstable")
    layout = page.each(".drawn", "e.layout")[0]
    places = {
        name: dict(zip(layout[name]["ticktext"], layout[name]["tickvals"], strict=True))
        for name in ("xaxis", "yaxis")
    }
    x, y = page.each(".drawn", NUMBERS)[0][0]
    assert y == pytest.approx([places["yaxis"]["10"], places["yaxis"]["−10"]])
    assert 0 < x[0] == x[1] < places["xaxis"]["10"]
    assert sum("grows, so no final value" in text for text in page.each("figcaption")) == 2
    assert page.problems == []


def test_an_integrator_is_called_neither_stable_nor_unstable(cell, tmp_path):
    model = swinging(cell, 0, 0, cell.inputs, cell.outputs)
    text = write_linear_report(model, tmp_path / "ramp.html").read_text("utf-8")
    assert "No mode grows, but" in text and "does not decay, so no final value" in text


def test_many_pairs_that_ring_give_a_page_of_bounded_size(cell, tmp_path):
    names = [name for name in cell.point if not name.startswith("other")][:6]
    model = swinging(cell, -1e-4, 1, names, names)
    text = write_linear_report(model, tmp_path / "many.html").read_text("utf-8")
    assert text.count("<h3>Bode plot</h3>") == 24 and "the first 24 of 36 pairs" in text
    assert len(text.rpartition("<script>")[2]) < 1.2e6
