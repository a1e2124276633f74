import pytest
from report.browser import Browser

import windfmu
from support.needs import program


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    opened = Browser(program("chromium"), tmp_path_factory.mktemp("profile"))
    yield opened
    opened.close()


@pytest.fixture(scope="session")
def village(tmp_path_factory):
    """Long and weak enough in wind for the genset to charge the battery, and for the dump load."""
    scenario = windfmu.load_scenario("hybrid_village").with_simulation(stop="60 h")
    return windfmu.run(scenario, out=tmp_path_factory.mktemp("village"))
