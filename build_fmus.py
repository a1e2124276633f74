"""Builds every built-in model into fmus/. It takes the options of `windfmu build`."""

import sys
from pathlib import Path

from windfmu.cli import main

if __name__ == "__main__":
    main(["build", "--out", str(Path(__file__).with_name("fmus")), *sys.argv[1:]])
