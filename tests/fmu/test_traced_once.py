"""A user's model is traced once, and again after any change of what it reads."""

import enum
import functools
import os
import py_compile
import subprocess
import sys
from dataclasses import dataclass
from types import ModuleType

import numpy as np
import pandas as pd
import pytest

import windfmu
from support.systems import scenario
from windfmu.cache import sha256_of
from windfmu.component import Component, output
from windfmu.fmu.recipe import Recipe, built
from windfmu.fmu.reuse.class_content import class_digest
from windfmu.fmu.sources import builtin_models, find_model

MODEL = '''
from pathlib import Path

import beside
import far_away
from windfmu.component import Component, output

HERE = Path(__file__).parent
LOADED = float((HERE / "loaded.txt").read_text())


class Digits(Component):
    """Has a digit from each place."""

    @output("1")
    def y(self):
        """All of them."""
        traced = float((HERE / "traced.txt").read_text())
        return 1 * 1e4 + beside.digit() * 1e3 + far_away.DIGIT * 100 + LOADED * 10 + traced
'''
FILES = {
    "model/digits.py": MODEL,
    "model/beside.py": "def digit():\n    return 1 * 1\n",
    "library/far_away.py": "DIGIT = 1 * 1\n",
    "model/loaded.txt": "1",
    "model/traced.txt": "1",
}


@pytest.fixture
def file(tmp_path, monkeypatch):
    """The model's file. Its modules have been imported before, and so have .pyc files."""
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
        if name.endswith(".py"):
            py_compile.compile(str(tmp_path / name))
    monkeypatch.syspath_prepend(tmp_path / "library")
    yield tmp_path / "model/digits.py"
    sys.modules.pop("far_away", None)


def edit_unseen(path):
    """Turns the file's digit into 2, and keeps its size and its date."""
    before, text = path.stat(), path.read_text()
    path.write_text(text.replace("1 * 1", "2 * 1") if path.suffix == ".py" else "2")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert path.stat().st_size == before.st_size


def result(model):
    run = windfmu.run(scenario({"m": {"model": model}}, stop=1, step=1, record=["m.y"]))
    return run.table["m.y"].iloc[-1]


def recipe_of(model):
    return Recipe(find_model(model if isinstance(model, type) else str(model)))


def is_traced_to_build(model):
    recipe = recipe_of(model)
    built(recipe)
    return "_traced" in vars(recipe)


def giving(value):
    """A class as a notebook would make it, whose output is what a function gives."""

    class Given(Component):
        """Gives a number."""

        @output("1")
        def y(self):
            """The number."""
            return value()

    return Given


def test_a_file_is_traced_once_and_again_after_an_edit_of_anything_that_it_reads(file, tmp_path):
    assert result(file) == 11111
    for name, expected in zip(FILES, (21111, 22111, 22211, 22221, 22222), strict=True):
        assert not is_traced_to_build(file)
        edit_unseen(tmp_path / name)
        assert result(file) == expected, name


def test_an_edit_reaches_a_model_through_a_module_that_another_model_imported_first(file, tmp_path):
    (tmp_path / "library/between.py").write_text("from far_away import DIGIT\n")
    other = file.with_name("other.py")
    other.write_text(MODEL.replace("import far_away", "import between as far_away"))
    try:
        recipe_of(file)
        before = recipe_of(other).guid
        edit_unseen(tmp_path / "library/far_away.py")
        assert recipe_of(other).guid != before
    finally:
        sys.modules.pop("between", None)


def test_a_second_process_does_not_trace_it(file, tmp_path):
    script = (
        "from windfmu.fmu.recipe import Recipe; from windfmu.fmu.sources import find_model;"
        f"recipe = Recipe(find_model({str(file)!r})); print(recipe.guid, '_traced' in vars(recipe))"
    )
    guid = recipe_of(file).guid
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "library")}
    said = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert said.split() == [guid, "False"]


def test_a_recipe_lists_the_files_that_were_read_whether_it_is_traced_or_not(file, tmp_path):
    expected = {tmp_path / name: sha256_of(tmp_path / name) for name in FILES}
    assert recipe_of(file).files_read == expected
    assert recipe_of(file).files_read == expected
    assert recipe_of("Battery").files_read == {}


def test_an_edit_between_finding_an_fmu_and_building_it_is_refused_once(file):
    assert recipe_of(file).guid
    recipe = recipe_of(file)
    assert recipe.guid
    edit_unseen(file.with_name("traced.txt"))
    with pytest.raises(windfmu.InputError, match="changed while it was built"):
        _ = recipe.trace
    assert result(file) == 11112


@dataclass(frozen=True)
class Frozen:
    values: list


class Size(enum.Enum):
    ONE = 1.0
    TWO = 2.0


def changes():
    """For each place that a class may take a number from: how to read it, and to make it 2."""
    closed, array, frozen, chosen = 1.0, np.ones(3), Frozen([1.0]), [Size.ONE]
    module, frame = ModuleType("settings_of_a_notebook"), pd.DataFrame({"x": [1.0]})
    module.x = 1.0
    holder = type("Holder", (), {"x": 1.0})
    namespace = {"__name__": "__main__"}
    exec("X = 1.0\ndef read(): return X\ndef outer(): return read()", namespace)
    again = {"__name__": "__main__"}
    exec("def read(): return 1.0\ndef outer(): return read()", again)

    def rebind():
        nonlocal closed
        closed = 2.0

    def with_default(x=1.0):
        return x

    return {
        "closure": (lambda: closed, rebind),
        "global": (namespace["outer"], lambda: namespace.update(X=2.0)),
        "function defined again": (again["outer"], lambda: exec("def read(): return 2.0", again)),
        "array": (lambda: float(array[0]), lambda: array.fill(2)),
        "frame": (lambda: float(frame["x"][0]), lambda: frame.__setitem__("x", 2.0)),
        "dataclass": (lambda: frozen.values[0], lambda: frozen.values.insert(0, 2.0)),
        "enum": (lambda: chosen[0].value, lambda: chosen.insert(0, Size.TWO)),
        "module": (lambda: module.x, lambda: setattr(module, "x", 2.0)),
        "module by text": (lambda: vars(module)["x"], lambda: setattr(module, "x", 2.0)),
        "class attribute": (lambda: holder.x, lambda: setattr(holder, "x", 2.0)),
        "default": (with_default, lambda: setattr(with_default, "__defaults__", (2.0,))),
    }


@pytest.mark.parametrize("place", changes())
def test_a_class_is_traced_once_and_again_when_a_value_that_it_reaches_changes(place):
    read, change = changes()[place]
    model = giving(read)
    first = recipe_of(model).guid
    repeated = recipe_of(model)
    assert repeated.guid == first and "_traced" not in vars(repeated)
    change()
    assert recipe_of(model).guid != first


def test_a_class_that_reads_what_no_hash_shows_is_traced_every_time(tmp_path, monkeypatch):
    flag = tmp_path / "flag"
    models = [
        giving(lambda: float(os.environ.get("WINDFMU_TEST_GAIN", "1"))),
        giving(lambda: 2.0 if flag.exists() else 1.0),
    ]
    before = [recipe_of(model).guid for model in models]
    monkeypatch.setenv("WINDFMU_TEST_GAIN", "2")
    flag.touch()
    for model, guid in zip(models, before, strict=True):
        assert recipe_of(model).guid != guid


def test_a_relative_path_and_a_missing_file_are_looked_at_again(tmp_path, monkeypatch):
    def read():
        try:
            with open("gain.txt") as file:  # noqa: PTH123
                return float(file.read())
        except FileNotFoundError:
            return 0.0

    model, guids = giving(read), []
    for gain in "12":
        (tmp_path / gain).mkdir()
        (tmp_path / gain / "gain.txt").write_text(gain)
        monkeypatch.chdir(tmp_path / gain)
        guids.append(recipe_of(model).guid)
    monkeypatch.chdir(tmp_path)
    guids.append(recipe_of(model).guid)
    (tmp_path / "gain.txt").write_text("3")
    guids.append(recipe_of(model).guid)
    assert len(set(guids)) == 4


@pytest.mark.parametrize("load", [np.loadtxt, np.genfromtxt])
def test_a_file_that_numpy_found_missing_is_looked_for_again(tmp_path, load):
    path = tmp_path / "gain.txt"

    def read():
        try:
            return float(load(path))
        except OSError:
            return 1.0

    model = giving(read)
    without_it = recipe_of(model).guid
    path.write_text("2")
    assert recipe_of(model).guid != without_it
    assert class_digest(giving(lambda: float(load(path))))  # a file that must be there is seen


def test_a_file_behind_a_functions_own_cache_counts_once_that_is_cleared(tmp_path):
    path = tmp_path / "gain.txt"
    path.write_text("1")
    read = functools.cache(lambda: float(path.read_text()))
    model = giving(read)
    first = recipe_of(model).guid
    path.write_text("2")
    assert recipe_of(model).guid == first  # as the function itself has it
    read.cache_clear()
    assert recipe_of(model).guid != first


def test_a_model_written_like_any_built_in_one_can_be_kept():
    wind = windfmu.PlainModel("WindField")
    wind.step(1.0)  # which fills the cache of the kit's random numbers
    assert [name for name, model in builtin_models().items() if not class_digest(model)] == []
