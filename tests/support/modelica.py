"""FMUs that OpenModelica builds. Each takes it about 20 s, so each is built once and kept."""

import fcntl
import subprocess
import tempfile
from pathlib import Path

from support.needs import conda
from windfmu.cache import cache_folder, cached, digest

PARTNER = (Path(__file__).with_name("modelica_files") / "Partner.mo").read_text("utf-8")


def modelica_fmu(text, model, kinds="me_cs"):
    """The FMI 2.0 FMU of a model, such as "Partner.Filter". `kinds` is "me", "cs" or "me_cs"."""
    omc, name = conda("modelica", "omc"), model.rpartition(".")[2]
    script = (
        'loadFile("source.mo");\n'
        f'buildModelFMU({model}, version="2.0", fmuType="{kinds}", fileNamePrefix="{name}", '
        'platforms={"static"});\ngetErrorString();\n'
    )

    def build():
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "source.mo").write_text(text, "utf-8")
            Path(folder, "build.mos").write_text(script, "utf-8")
            done = subprocess.run(
                [*omc, "build.mos"], cwd=folder, capture_output=True, text=True, check=False
            )
            assert Path(folder, f"{name}.fmu").exists(), done.stdout + done.stderr
            return Path(folder, f"{name}.fmu").read_bytes()

    key = digest(text, script)
    (locks := cache_folder() / "locks").mkdir(parents=True, exist_ok=True)
    with (locks / key[:24]).open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # so that two workers do not both build it
        return cached(key, f"{name}.fmu", build)


def partner_fmu(name):
    """A model of Partner.mo. The thermostat offers model exchange alone."""
    return modelica_fmu(PARTNER, f"Partner.{name}", "me" if name == "Thermostat" else "me_cs")
