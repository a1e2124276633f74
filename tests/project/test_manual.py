"""Every command and code block of the manual runs, and its generated pages are current."""

import os
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer

from support.needs import ROOT
from windfmu.cli import app

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(sh|python|toml)\n(.*?)^```", re.M | re.S)
FILE_NAME = re.compile(r"# ([\w-]+\.(?:py|toml))\n")


def pages_with_code():
    return [page for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8"))]


@pytest.mark.parametrize("page", pages_with_code(), ids=lambda page: page.name)
def test_every_block_of_a_page_runs(page, tmp_path):
    """A page's Python blocks form one script. `./dev` is what runs the tests, so it is left out."""
    shutil.copytree(ROOT / "scenarios", tmp_path / "scenarios")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    options = {"cwd": tmp_path, "env": os.environ | {"PATH": path}, "text": True}
    script = ""
    commands = []  # each with what it reads on its standard input
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "toml":
            tomllib.loads(code)
        named = FILE_NAME.match(code)
        if named:
            commands.append((["tee", named[1]], code))
        elif language == "python":
            script += code
        elif language == "sh":
            lines = [line for line in code.splitlines() if not line.startswith(("./dev", "source"))]
            commands.append((["bash", "-e"], "\n".join(lines)))
    commands.append(([sys.executable, "-"], script))
    for command, code in commands:
        done = subprocess.run(command, input=code, capture_output=True, **options)
        assert done.returncode == 0, f"{code}\n{done.stderr}"


def test_the_generated_pages_are_current():
    """They list every variable's name and value reference, so a change to one shows in review."""
    pages = runpy.run_path(str(ROOT / "tools" / "model_pages.py"))["pages"]()
    stale = [path.name for path, text in pages.items() if path.read_text(encoding="utf-8") != text]
    assert not stale, "run ./dev docs"
    assert set(ROOT.glob("docs/models/*")) <= set(pages)
    models = [text for path, text in pages.items() if path.name != "README.md"]
    assert all("Leaves out" in text and "\n\n    " in text for text in models)


def test_the_help_of_every_command_has_an_example():
    commands = typer.main.get_command(app).commands
    assert len(commands) >= 10
    assert [name for name, each in commands.items() if f"windfmu {name}" not in each.help] == []


def test_the_synthetic_mast_is_what_its_script_writes():
    script = runpy.run_path(str(ROOT / "tools" / "synthetic_mast.py"))
    assert script["PATH"].read_text(encoding="utf-8") == script["text"]()


def test_the_manual_needs_nothing_beside_the_clone():
    assert [page.name for page in PAGES if "../shared" in page.read_text("utf-8")] == []
