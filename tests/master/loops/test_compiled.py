"""The loop in C."""

import ctypes
import gc

import windfmu
from support.systems import cells
from windfmu.master.loops import compiled
from windfmu.master.loops.compiled import CompiledLoop, loop_library


def test_the_loop_compiles():
    # Otherwise every run falls back on Python, and the tests that compare the two cannot fail.
    assert isinstance(loop_library(), ctypes.CDLL)


def test_a_loop_that_does_not_compile_gives_its_first_error(tmp_path, monkeypatch):
    (tmp_path / "c").mkdir()
    lines = [f"int a{i} = lacking_{i}_{'x' * 200};" for i in range(15)]
    (tmp_path / "c" / "library.c").write_text("\n".join(lines))
    monkeypatch.setattr(compiled, "__file__", str(tmp_path / "compiled.py"))
    cause = loop_library.__wrapped__()
    assert "error: use of undeclared identifier 'lacking_0_" in cause
    assert "\n" not in cause


def test_a_finished_run_is_freed():
    def loops_alive():
        gc.collect()
        return sum(type(each) is CompiledLoop for each in gc.get_objects())

    before = loops_alive()
    windfmu.run(cells())
    assert loops_alive() <= before
