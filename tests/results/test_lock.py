"""The lock on an output folder belongs to the run, and not to the processes that it forks."""

import subprocess
import sys

import pytest

from windfmu.errors import InputError
from windfmu.results.lock import claimed

# A run whose controller forks a helper, which lives until its input ends.
RUN = """
import ctypes, os, sys, windfmu
folder, fork, ending = sys.argv[1:]
fork = {"python": os.fork, "c": ctypes.PyDLL(None).fork}[fork]

def controller(signals):
    ready, tell = os.pipe()
    if fork() == 0:
        os.write(tell, b"!")
        os.read(0, 1)
        os._exit(0)
    os.read(ready, 1)
    if ending == "killed":
        os._exit(0)

scenario = windfmu.Scenario(
    simulation=windfmu.Simulation(stop=1, step=1),
    components={"cell": windfmu.Model(model="Supercapacitor")},
)
windfmu.run(scenario, out=folder, controller=controller, report=False)
"""
# A fork leaves the block, while its parent stays inside until its input ends.
LEAVING = """
import os, pathlib, sys
from windfmu.results.lock import claimed
with claimed(pathlib.Path(sys.argv[1])):
    if os.fork() == 0:
        sys.exit()
    print(os.wait()[1], flush=True)
    sys.stdin.read()
"""


@pytest.mark.parametrize(
    ("fork", "ending"), [("python", "complete"), ("python", "killed"), ("c", "complete")]
)
def test_a_process_forked_during_a_run_does_not_keep_the_folder_s_lock(tmp_path, fork, ending):
    command = [sys.executable, "-c", RUN, tmp_path, fork, ending]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as run:
        assert run.wait() == 0
        with claimed(tmp_path):
            assert (tmp_path / "summary.json").exists() == (ending == "complete")


def test_a_forked_process_that_ends_leaves_the_lock_with_the_run(tmp_path):
    command = [sys.executable, "-c", LEAVING, tmp_path / "out"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as run:
        assert run.stdout.readline() == b"0\n"
        with pytest.raises(InputError, match="another run"), claimed(tmp_path / "out"):
            pass
