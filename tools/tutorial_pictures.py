"""Remakes the tutorial's pictures from its own blocks. It needs Chromium.

python tools/tutorial_pictures.py
"""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from readme_picture import photograph

import windfmu

ROOT = Path(__file__).parents[1]
PLOTS = {  # by the folder of the results
    "turbine": ["wind.speed", "rotor.speed", "generator.power"],
    "house": ["turbine.generator.power", "load.power", "battery.soc"],
    "measured": ["turbine.wind.speed", "mast.speed"],
    "village": [
        "turbine_1.generator.power",
        "turbine_2.generator.power",
        "pv.power",
        "load.power",
        "battery.soc",
    ],
}
HEIGHTS = {"turbine": 560, "house": 420, "measured": 280, "village": 420}  # pixels


def main(folder: Path) -> None:
    """Saves the tutorial's files in an empty folder, runs its commands there, and plots."""
    text = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    shutil.copytree(ROOT / "scenarios", folder / "scenarios")
    for name, content in re.findall(r"(?s)```toml\n# (\S+)\n(.*?)```", text):
        (folder / name).write_text(content, "utf-8")
    for line in re.findall(r"(?m)^windfmu .*", text):
        subprocess.run([sys.executable, "-m", *shlex.split(line)], cwd=folder, check=True)
    for name, variables in PLOTS.items():
        figure = windfmu.load_result(folder / "results" / name).plot(*variables)
        picture = ROOT / "docs" / "images" / f"tutorial_{name}.png"
        photograph(figure, picture, HEIGHTS[name])
        Image.open(picture).quantize(64, Image.Quantize.FASTOCTREE).save(picture, optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
