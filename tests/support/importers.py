"""Other people's masters. Each gives the last values of a system's outputs, by name."""

import json
import subprocess
import sys
from pathlib import Path


def in_fmpy(path, stop, step):
    from fmpy.ssp.simulation import simulate_ssp

    rows = simulate_ssp(str(path), stop_time=stop - step / 2, step_size=step)
    return {name: float(rows[name][-1]) for name in rows.dtype.names}


def in_ecos(path, stop, step, *options):
    """Every variable is logged about ten times."""
    from support.ecos import run_ecos

    folder = Path(path).parent
    config = folder / "logging.xml"
    config.write_text(
        '<ecos:CsvConfig xmlns:ecos="http://github.com/Ecos-platform/libecos/resources/schema/'
        f'CsvConfig" decimationFactor="{max(round(stop / step) // 10, 1)}"/>'
    )
    rows = run_ecos(path, stop + step / 2, step, folder, "--csvConfig", config, *options)
    return rows.loc[(rows["time"] - stop).abs().idxmin()].to_dict()


def in_libcosim(path, stop):
    """In a process of its own, since it aborts on some errors. It finds the step in the file."""
    command = [sys.executable, "-P", __file__, str(path), str(stop)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def in_omsimulator(path):
    """With no option. It may warn of the tolerance of a loop, and of nothing else."""
    from scipy.io import loadmat

    from support.needs import conda

    folder = Path(path).parent
    command = [*conda("modelica", "OMSimulator"), Path(path).name]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    lines = (done.stdout + done.stderr).splitlines()
    said = [each for each in lines if each.startswith(("error", "warn")) and "fnormtol" not in each]
    assert done.returncode == 0 and not said, said or lines
    (file,) = folder.glob("*_res.mat")
    content = loadmat(file, chars_as_strings=False)
    names = ["".join(column).strip("\0 ").split(".", 2)[-1] for column in content["name"].T]
    return {
        name: float(content[f"data_{max(block, 1)}"][abs(row) - 1, -1])
        for name, (block, row, *_) in zip(names, content["dataInfo"].T, strict=True)
    }


def _run_libcosim(path, stop):
    from libcosimpy.CosimExecution import CosimExecution
    from libcosimpy.CosimObserver import CosimObserver

    load = (
        CosimExecution.from_ssp_file
        if path.endswith(".ssp")
        else CosimExecution.from_osp_config_file
    )
    execution, observer = load(path), CosimObserver.create_last_value()
    execution.add_observer(observer)
    assert execution.simulate_until(round(stop * 1e9))
    found = {"time": execution.status().current_time / 1e9}
    readers = {0: observer.last_real_values, 1: observer.last_integer_values}
    readers[3] = observer.last_boolean_values
    for slave in execution.slave_infos():
        for variable in execution.slave_variables(slave.index):
            if read := readers.get(variable.type):
                (value,) = read(slave.index, [variable.reference])
                found[f"{slave.name.decode()}.{variable.name.decode()}"] = value
    return found


if __name__ == "__main__":
    print(json.dumps(_run_libcosim(sys.argv[1], float(sys.argv[2]))))
