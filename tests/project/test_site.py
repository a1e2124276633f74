"""The manual builds into a site that needs no network, and a broken link fails the build."""

import importlib
import shutil
import subprocess
import sys
from contextlib import closing
from urllib.parse import urlsplit

import pytest
import typer
from lxml import html
from report.browser import Browser

from support.needs import ROOT, program
from support.public_api import MODULES, public_objects
from windfmu import models
from windfmu.cli import app


def build(folder, site):
    """Runs MkDocs as `./dev docs` does, on the mkdocs.yml in a folder."""
    pytest.importorskip("mkdocs")
    pytest.importorskip("griffe_inherited_docstrings")
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", site]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def build_one_page(folder, text):
    """Builds a manual of one page with our settings. It has NOTES.md and script.py beside docs/."""
    shutil.copytree(ROOT / "tools" / "site_hooks", folder / "tools" / "site_hooks")
    shutil.copy(ROOT / "mkdocs.yml", folder / "ours.yml")
    (folder / "mkdocs.yml").write_text("INHERIT: ours.yml\nnav: [index.md]\n")
    (folder / "NOTES.md").write_text("# Notes\n\n[Back](docs/index.md#start)\n")
    (folder / "script.py").write_text("print('<b>')\n")
    (folder / "docs").mkdir()
    (folder / "docs" / "index.md").write_text(f"# Start\n\n{text}\n")
    return build(folder, folder / "site")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    done = build(ROOT, folder)
    assert done.returncode == 0, done.stderr
    return folder


def test_the_reference_has_exactly_the_public_names(site):
    shown = set()
    for page in site.glob("reference/*.html"):
        shown |= set(html.parse(page).xpath("//h2[contains(@class, 'doc-heading')]/@id"))
    public = {f"{module}.{name}" for module in MODULES for name in public_objects(module)}
    assert shown == public
    for module in MODULES:  # the source was read as Python runs it
        listed = getattr(importlib.import_module(module), "__all__", [])
        assert {f"{module}.{name}" for name in listed if name != "__version__"} <= shown
    assert [name for name in models.__all__ if not (site / f"models/{name}.html").exists()] == []


def test_the_reference_has_every_command_with_its_options(site):
    page = html.parse(site / "reference" / "commands.html")
    for name, command in typer.main.get_command(app).commands.items():
        (block,) = page.xpath(f"//h2[@id='windfmu-{name}']/following-sibling::div[1]")
        flags = [flag for each in command.params for flag in each.opts if flag.startswith("--")]
        assert [flag for flag in ["--help", *flags] if flag not in block.text_content()] == []


def test_no_page_loads_anything_from_the_network(site):
    addresses = set()
    for page in site.rglob("*.html"):
        addresses |= set(html.parse(page).xpath("//@src | //link/@href"))
    assert addresses
    assert [address for address in addresses if urlsplit(address).netloc] == []


def test_the_search_works_in_a_site_that_is_opened_from_the_disk(site, tmp_path):
    with closing(Browser(program("chromium"), tmp_path)) as browser:
        browser.open(site / "index.html")
        browser.evaluate("document.querySelector('input[name=query]').focus()")
        browser.call("Input.insertText", text="load_scenario")
        browser.call("Input.dispatchKeyEvent", type="keyUp", key="o")
        entry = "a[href*='reference/windfmu.html'][href$='#windfmu.load_scenario']"
        browser.wait(f'document.querySelectorAll(".md-search-result {entry}").length')


def test_a_link_out_of_docs_leads_to_a_copy_of_the_file(tmp_path):
    done = build_one_page(tmp_path, "[a](../script.py) [b](../NOTES.md#notes) [c](../tools)")
    assert done.returncode == 0, done.stderr
    site = tmp_path / "site"
    links = html.parse(site / "index.html").xpath("//article/p/a/@href")
    script, notes, folder = (
        html.parse(site / urlsplit(link).path).xpath("string(//article)") for link in links
    )
    assert "print('<b>')" in script
    assert "Back" in notes
    assert "site_hooks/repository_links.py" in folder


def test_an_escaped_pipe_in_a_table_shows_without_its_backslash(tmp_path):
    done = build_one_page(tmp_path, "| Or |\n|---|\n| `a \\| b` |")
    assert done.returncode == 0, done.stderr
    assert html.parse(tmp_path / "site" / "index.html").xpath("string(//td)") == "a | b"


@pytest.mark.parametrize("link", ["gone.md", "index.md#gone", "../gone.py", "../NOTES.md#gone"])
def test_a_broken_link_or_anchor_fails_the_build(link, tmp_path):
    done = build_one_page(tmp_path, f"[broken]({link})")
    assert done.returncode != 0
    warnings = [line for line in done.stderr.splitlines() if line.startswith("WARNING")]
    assert len(warnings) == 1 and "gone" in warnings[0]
