"""Remakes docs/images/hybrid_village.png. It needs Chromium: python tools/readme_picture.py"""

import os
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import windfmu

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "hybrid_village.png"
WIDTH, HEIGHT = 900, 500  # pixels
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
    """Writes a Plotly figure as a PNG file, through a screenshot of its page."""
    figure.update_layout(height=height - 20, margin={"t": 10})
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "figure.html")
        figure.write_html(page, config={"displayModeBar": False})
        picture.parent.mkdir(exist_ok=True)
        flags = [*FLAGS.split(), f"--user-data-dir={folder}", f"--window-size={WIDTH},{height}"]
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            flags.append("--no-sandbox")  # Chromium does not start as root without it
        subprocess.run(["chromium", *flags, f"--screenshot={picture}", page.as_uri()], check=True)


if __name__ == "__main__":
    main()
