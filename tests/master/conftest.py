import sys
from functools import partial

import pytest

from support.partners import component_in


@pytest.fixture
def fmu(tmp_path, monkeypatch):
    """Makes a component from an FMU's files, and values."""
    for name in ("model", "helper"):  # FMPy leaves them behind when other tests run Python FMUs
        monkeypatch.delitem(sys.modules, name, raising=False)
    return partial(component_in, tmp_path)
