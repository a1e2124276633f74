"""A cycler's log is fitted by the clock of its whole test."""

from datetime import datetime, timedelta

import pytest

from windfmu.studies import FitStudy, run_study

START = datetime(2022, 11, 6, 1, 59, 15)  # 45 s before the clocks go back


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Test (Sec)\tDPt Time", "{test.seconds}\t{wall}"),
        ("TestTime", "0d 0{test}"),
        ("Step Time\tTotal Time", "0{step}\t0{test}"),
    ],
)
def test_a_capacitor_of_10_farads_is_found_whichever_clocks_its_log_has(save, header, form):
    rows, cell_voltage = [f"{header}\tAmps\tVolts"], 2.5
    for second in range(0, 96, 2):
        current = (0, 0.2, 0, -0.15)[second // 24]
        test, step = timedelta(seconds=second), timedelta(seconds=second % 24)
        clocks = form.format(test=test, step=step, wall=(START + test).replace(hour=1))
        rows.append(f"{clocks}\t{current}\t{cell_voltage - 0.05 * current:.6f}")
        cell_voltage -= 2 * current / 10
    log = {"file": save("\n".join(rows), "log.txt"), "between_rows": "hold"}
    ideal = {"slow_share": 0, "leakage_resistance": 1e12}
    study = FitStudy(
        model="Supercapacitor",
        set={"capacitance": 8, "resistance": 0.03, "initial_voltage": 2.5} | ideal,
        fit=["capacitance", "resistance"],
        tests=[log | {"inputs": {"current": "Amps"}, "outputs": {"voltage": "Volts"}}],
    )
    fitted = run_study(study, workers=0).figures["parameters"]
    assert fitted["capacitance"]["value"] == pytest.approx(10, rel=0.005)
    assert fitted["resistance"]["value"] == pytest.approx(0.05, rel=0.005)
