"""Remakes docs/images/hybrid_village.png. It needs Chromium: python tools/readme_picture.py"""

import os
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import windfmu

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "hybrid_village.png"
WIDTH, HEIGHT = 900, 500
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --hide-scrollbars"
)


def main() -> None:
    scenario = windfmu.load_scenario("hybrid_village")
    result = windfmu.run(scenario.with_simulation(record_interval="10 min", record_as="statistics"))
    figure = result.plot(
        "wind.speed", "generator.power", "demand.power", "genset.power", "battery.soc"
    )
    photograph(figure, PICTURE)


def photograph(figure: Any, picture: Path, height: int = HEIGHT) -> None:
    figure.update_layout(height=height - 20, margin={"t": 10})
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "figure.html")
        figure.write_html(page, config={"displayModeBar": False})
        picture.parent.mkdir(exist_ok=True)
        flags = [*FLAGS.split(), f"--user-data-dir={folder}", f"--window-size={WIDTH},{height}"]
        flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
        subprocess.run(["chromium", *flags, f"--screenshot={picture}", page.as_uri()], check=True)


if __name__ == "__main__":
    main()
