from support.fmus import Fmu


def test_it_holds_its_voltage_and_counts_each_direction_apart():
    with Fmu("DcGrid", rated_voltage=600) as fmu:
        for fmu["current"] in 10, -4:
            fmu.step(3)
            assert fmu["voltage"] == 600
        assert (round(fmu["exported_energy"]), round(fmu["imported_energy"])) == (18000, 7200)
        assert abs(fmu.energy_residual()) < 1e-9
