import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from support.needs import ROOT

pytest_plugins = ["support.validation"]

os.environ.setdefault("WINDFMU_CACHE", str(ROOT / ".cache"))

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# Hypothesis also draws constants from whatever modules are loaded, which varies from run to run.
providers._get_local_constants = lambda: providers._local_constants


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"A skip is a failure in CI. {report.longrepr}"
    return report


@pytest.fixture
def own_cache(tmp_path_factory, monkeypatch):
    """An empty cache of FMUs. It shares the compiler's own, to save its start-up."""
    runtime, folder = Path(os.environ["WINDFMU_CACHE"], "zig"), tmp_path_factory.mktemp("cache")
    runtime.mkdir(parents=True, exist_ok=True)
    (folder / "zig").symlink_to(runtime)
    monkeypatch.setenv("WINDFMU_CACHE", str(folder))
    return folder


@pytest.fixture(scope="session")
def save(tmp_path_factory):
    """Write text, or bytes, into a data file."""
    folder = tmp_path_factory.mktemp("data")

    def write(content, name="data.csv", encoding="utf-8"):
        path = folder / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write
