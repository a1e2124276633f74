"""One FMU, one command."""

import pytest

import windfmu
from support.modelica import partner_fmu
from support.partners import echo_files, saved
from support.partners_habits import arrays, tiny
from support.systems import cli
from windfmu import InputError
from windfmu.system.fmi.lone import lone_scenario


def run_with(tmp_path, files, text, **settings):
    (tmp_path / "in.csv").write_text(text)
    return windfmu.run(
        lone_scenario(saved(tmp_path / "m.fmu", files), tmp_path / "in.csv", None, settings)
    )


def test_the_command_runs_the_default_experiment_and_writes_the_report(tmp_path):
    saved(tmp_path / "My.Model.fmu", tiny())
    (tmp_path / "in.csv").write_text("time,u,other\n0,0,1\n1,10,1\n")
    done = cli("run", "My.Model.fmu", "--input", "in.csv", "--set", "k=3", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "") and "drive no input: other" in done.stdout
    table = windfmu.load_result(tmp_path / "results/My.Model").table
    assert list(table["My.Model.y"]) == pytest.approx([3.1 * i for i in range(11)])
    assert (tmp_path / "results/My.Model/report.html").exists()


def test_an_openmodelica_fmu_runs_by_itself():
    assert windfmu.run(partner_fmu("PvString")).table["time"].iloc[-1] == 1


def test_jumps_act_at_their_time_and_discrete_inputs_hold(tmp_path):
    text = '"time","real_in","integer_in","boolean_in"\n'
    text += "1,0,1,false\n2,0,5,true\n2,4,5,true\n4,4,9,false\n"
    table = run_with(tmp_path, echo_files(), text, step=0.5).table.set_index("time")
    assert list(table["m.integral"].loc[[2, 4]]) == [0, 8]
    assert list(table["m.integer_out"]) == [1, 1, 1, 1, 5, 5, 5, 5, 9]
    assert list(table["m.boolean_out"]) == [0, 0, 0, 0, 1, 1, 1, 1, 0]


def test_an_arrays_column_holds_its_elements(tmp_path):
    table = run_with(tmp_path, arrays(), "time,u\n0,1 2\n1,3 4\n").table
    assert list(table[["m.y[1]", "m.y[2]"]].iloc[-1]) == pytest.approx([4, 6])


def test_any_other_data_file_serves_with_its_units(tmp_path):
    text = "Time (s);real_in (km)\n0;1,5\n1;1,5\n2;1,5\n"
    assert run_with(tmp_path, echo_files(unit="m"), text).table["m.integral"].iloc[
        -1
    ] == pytest.approx(3000)


@pytest.mark.parametrize(
    "text, message",
    [
        ("time,v\n0,1\n1,1\n", "no column is named like an input"),
        ("time,u\n0,1\n1,x\n", "row 3, column u"),
    ],
)
def test_an_input_file_that_cannot_serve_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        run_with(tmp_path, tiny(), text)
