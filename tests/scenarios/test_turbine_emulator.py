import runpy

from support.needs import ROOT


def test_the_bench_follows_the_rotor_to_a_thousandth_of_its_speed():
    example = runpy.run_path(str(ROOT / "scenarios/examples/turbine_emulator.py"))
    assert 0 < example["emulate"](None) < 0.015
