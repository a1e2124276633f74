"""Our C links without zig's runtime, which is slow to build. Other C still gets it."""

import ctypes
import subprocess
import sys

import pytest

import windfmu
from support.needs import ROOT
from support.systems import part, scenario
from windfmu.cache import cache_folder
from windfmu.fmu.compiler import EVERY_TARGET, WINDOWS, compile_library, host
from windfmu.fmu.compiler.windows import windows_library
from windfmu.fmu.compiler.zig import ToolError, zig_with

EVERY_OPERATION = b"""
#include "operations.h"
#ifdef _WIN32
__declspec(dllexport)
#else
__attribute__((visibility("default")))
#endif
double all(double x, double y) {
    return sqrt(x) + exp(x) + expm1(x) + log(x) + sin(x) + cos(x) + sin(y) + cos(2 * y) + tan(x)
        + asin(x) + acos(x) + atan(x) + atan2(x, y) + tanh(x) + erf(x) + fabs(x) + floor(x)
        + ceil(x) + power(x, y) + power(2, x) + power(10, x) + power(2, (int)x) + modulo(x, y)
        + quotient(x, y) + uniform(x, y);
}
"""


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("WINDFMU_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def files_of(folder):
    return {file.name: file.read_bytes() for file in (ROOT / folder).glob("*.[ch]")}


def test_no_platform_s_first_build_makes_a_runtime(empty_cache, tmp_path):
    system = scenario({"cell": part("Supercapacitor")}, stop=1)
    windfmu.export_scenario(system, "fmu", tmp_path, platforms="all")
    maths = files_of("windfmu/fmu/c") | {"all.c": EVERY_OPERATION}
    for target in EVERY_TARGET:
        assert compile_library(maths, "all.c", target)
        assert compile_library(files_of("windfmu/master/loops/c"), "library.c", target)
    assert list(empty_cache.glob("zig*/o/*/*compiler_rt*")) == []
    assert list(empty_cache.glob("zig*/used-*")) == []


def test_c_that_needs_the_compiler_s_runtime_gets_it():
    source = b"""
    __attribute__((visibility("default"))) long long high_word(long long a, long long b) {
        return (((__int128)a << 64) / b) >> 64; /* no processor divides 128 bits by itself */
    }"""
    path = cache_folder() / "zig" / f"used-{host().triple}"
    library = compile_library({"wide.c": source}, "wide.c", host())
    assert path.exists()
    with zig_with({"wide.so": library}, host(), cache_folder() / "zig") as zig:
        assert ctypes.CDLL(str(zig.folder / "wide.so")).high_word(84, 2) == 42


@pytest.mark.parametrize(
    "source",
    [
        b"int rand(void); __declspec(dllexport) int get(void) { return rand(); }",
        b"volatile int x; __attribute__((constructor)) static void start(void) { x = 1; }",
        b"int x; int DllMain(void *a, unsigned long b, void *c) { return x = 1; }",
    ],
)
def test_windows_c_that_needs_mingw_is_not_linked_without_it(source):
    with (
        zig_with({"other.c": source}, WINDOWS, cache_folder() / "zig") as zig,
        pytest.raises(ToolError),
    ):
        windows_library(zig, "other.c", "other.dll")


def test_an_error_in_the_c_is_reported_with_its_line():
    for target in (host(), WINDOWS):
        with pytest.raises(windfmu.RunError, match=r"(?s)compiling bad\.c .*bad\.c:2:\d+: error"):
            compile_library({"bad.c": b"\nint f(void) { return nothing; }"}, "bad.c", target)


def test_builds_that_run_side_by_side_start_pint_once(empty_cache):
    script = """
import gc
from concurrent.futures import ThreadPoolExecutor
from windfmu.units import unit
gc.disable()
list(ThreadPoolExecutor(4).map(unit, ["m", "s", "kg", "N.m"]))
print(sum(type(each).__name__ == "UnitRegistry" for each in gc.get_objects()))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "1\n"
