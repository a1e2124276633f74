"""The loop in C."""

from windfmu.master.loops.compiled import loop_library


def test_the_loop_compiles():
    # Otherwise every run falls back on Python, and the tests that compare the two cannot fail.
    assert loop_library() is not None
