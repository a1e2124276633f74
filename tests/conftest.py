import os

import pytest
from hypothesis import HealthCheck, settings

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


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"A skip is a failure in CI. {report.longrepr}"
    return report
