"""The script that sets up a clone."""

import runpy
import sys

import pytest

from support.needs import ROOT


@pytest.mark.parametrize(("minor", "is_pinned"), [(11, True), (14, True), (15, False)])
def test_versions_are_pinned_only_for_a_python_that_has_their_wheels(monkeypatch, minor, is_pinned):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "version_info", (3, minor, 2, "final", 0))
        script = runpy.run_path(str(ROOT / "dev"))
    assert ("constraints.txt" in script["PIP_INSTALL"]) == is_pinned
