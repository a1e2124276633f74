"""One FMU for Linux, Windows and macOS, with its sources."""

import os
import re
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from urllib.parse import quote

import fmpy
import numpy as np
import pandas as pd
import pefile
import pytest
from fmpy.validation import validate_fmu
from macholib import mach_o
from macholib.MachO import MachO
from macholib.SymbolTable import SymbolTable

import windfmu
from support.needs import ROOT, program
from support.systems import part, scenario
from windfmu.cache import cache_folder, cached, digest
from windfmu.fmu.compiler import WINDOWS, compile_library, package_folder
from windfmu.fmu.compiler.windows import import_library
from windfmu.fmu.compiler.zig import zig_with
from windfmu.fmu.documentation.experiment import FOLDER
from windfmu.fmu.documentation.page import documented, unzipped
from windfmu.fmu.native_flavour import c_sources
from windfmu.fmu.recipe import Recipe
from windfmu.fmu.sources import builtin_models, find_model

HEADERS = package_folder("fmpy") / "c-code"
HOST = ROOT / "tests" / "support" / "host.c"
FMI_FUNCTIONS = set(
    re.findall(r"#define (fmi2\w+) +fmi2FullName", (HEADERS / "fmi2Functions.h").read_text())
)
MODEL_EXCHANGE = re.compile(
    "fmi2(EnterEvent|NewDiscrete|EnterContinuous|Completed|SetTime|[GS]etContinuous|GetDerivatives"
    "|GetEventInd|GetNominals)"
)
CO_SIMULATION = {name for name in FMI_FUNCTIONS if not MODEL_EXCHANGE.match(name)}


def offered(folder):
    """The functions of the interfaces that it declares. A system has no model exchange."""
    exchange = fmpy.read_model_description(str(folder), validate=False).modelExchange
    return FMI_FUNCTIONS if exchange else CO_SIMULATION


def commands(folder, windows):
    """What makes the host repeat an unpacked FMU's reference run."""
    description = fmpy.read_model_description(str(folder), validate=False)
    known = {each.name: each for each in description.modelVariables}
    letters = {name: each.type.replace("Enum", "I")[0] for name, each in known.items()}
    results = pd.read_csv(folder / FOLDER / "result.csv", engine="pyarrow")
    given = folder / FOLDER / "input.csv"
    inputs = pd.read_csv(given).drop(columns="time") if given.exists() else {}
    library = f"{'win64' if windows else 'linux64'}/{description.modelName}"
    drive, suffix = ("Z:", ".dll") if windows else ("", ".so")
    uri = f"file://{'/Z:' * windows}{quote(str(folder))}/resources"
    lines = ["L", f"{drive}{folder}/binaries/{library}{suffix}", description.guid, uri]
    for row, time in enumerate(results["time"]):
        if row:
            lines.append(f"S {results['time'][row - 1]} {time - results['time'][row - 1]}")
        lines += [f"{letters[n]} {known[n].valueReference} {inputs[n][row]}" for n in inputs]
        lines += [] if row else ["X"]
        lines += [f"{letters[n].lower()} {known[n].valueReference}" for n in results.columns[1:]]
    return "\n".join([*lines, "F\n"]), results.to_numpy()[:, 1:]


def linux_host():
    with tempfile.TemporaryDirectory() as folder:
        command = [program("gcc"), "-O2", "-w", "-I", HEADERS, HOST, "-o", "host.exe"]
        subprocess.run(command, check=True, cwd=folder)
        return Path(folder, "host.exe").read_bytes()


def windows_host():
    """The host, linked against the system's older C library, which has a printf of its own."""
    with zig_with({"host.c": HOST.read_bytes()}, WINDOWS, cache_folder() / "zig") as zig:
        import_library(zig, "kernel32", "GetProcAddress LoadLibraryA")
        import_library(zig, "msvcrt", "calloc exit free printf scanf strchr")
        zig.compile("host.c", "host.obj", "-c", "-w", "-fno-builtin")
        options = ("-lldmingw", "-entry:start", "-subsystem:console", "-out:host.exe")
        return zig.make("host.exe", "lld-link", *options, "host.obj", "kernel32.lib", "msvcrt.lib")


@cache
def host_program(windows):
    compiled = windows_host if windows else linux_host
    path = cached(digest(HOST.read_bytes(), str(windows)), "host.exe", compiled)
    path.chmod(0o755)
    return [program("wine"), path] if windows else [path]


def host_output(script, windows):
    """The numbers that the host prints as it carries out some commands."""
    wine = {"WINEPREFIX": str(cache_folder() / "wine"), "WINEDEBUG": "-all", "LC_ALL": "C.UTF-8"}
    wine["WINEDLLOVERRIDES"] = "mscoree,mshtml,winemenubuilder.exe="  # it installs nothing more
    done = subprocess.run(
        host_program(windows), input=script, capture_output=True, text=True, env=os.environ | wine
    )
    assert done.returncode == 0, done.stdout[-1000:] + done.stderr
    return np.array(done.stdout.split(), float)


def hosted(folders, windows=False):
    """Each FMU's outputs in its reference run, and the reference itself."""
    scripts, references = zip(*(commands(folder, windows) for folder in folders), strict=True)
    printed = host_output("".join(scripts), windows)
    numbers = np.split(printed, np.cumsum([r.size for r in references]))
    return [(x.reshape(r.shape), r) for x, r in zip(numbers[:-1], references, strict=True)]


def assert_same(found, expected, what):
    """To 1e-9 of each output's largest size."""
    assert np.all(abs(found - expected) <= 1e-9 * abs(expected).max(axis=0)), what


@pytest.fixture(scope="module")
def fmus(tmp_path_factory):
    """A model, and a system that holds a data file, for every platform."""
    folder = tmp_path_factory.mktemp("platforms")
    (folder / "load.csv").write_text("time,current\n0,0\n5,30\n20,-10\n")
    load = {"file": folder / "load.csv", "columns": {"current": {"column": "current", "unit": "A"}}}
    system = scenario(
        {"load": load, "cell": part("Supercapacitor")}, "load.current -> cell.current", stop=20
    )
    (model,) = windfmu.build("Supercapacitor", flavour="native", platforms="all", out=folder)
    return {
        "model": model,
        "system": windfmu.export_scenario(system, "fmu", folder, platforms="all").path,
    }


@pytest.fixture(params=["model", "system"])
def folder(request, fmus, tmp_path):
    assert validate_fmu(str(fmus[request.param])) == []
    return Path(fmpy.extract(str(fmus[request.param]), tmp_path / "a b (100%)"))


def test_the_windows_binary_gives_the_linux_result_under_wine(folder):
    ((windows, reference),), ((linux, _),) = hosted([folder], windows=True), hosted([folder])
    assert np.ptp(linux, axis=0).any()
    assert_same(windows, linux, "Windows")
    assert_same(linux, reference, "Linux")


def test_every_model_gives_its_linux_result_under_wine(tmp_path):
    folders = []
    for name in builtin_models():
        recipe = Recipe(find_model(name))

        def compiled(recipe=recipe, name=name):
            return compile_library(c_sources(recipe.trace, recipe.guid, 0), f"{name}.c", WINDOWS)

        folders.append(
            Path(fmpy.extract(str(documented(recipe, "native", "host")), tmp_path / name))
        )
        (library := folders[-1] / "binaries" / "win64" / f"{name}.dll").parent.mkdir()
        library.write_bytes(
            cached(digest(recipe.guid, "wine"), library.name, compiled).read_bytes()
        )
    runs = zip(folders, hosted(folders, windows=True), hosted(folders), strict=True)
    for each, (windows, _), (linux, _) in runs:
        assert_same(windows, linux, each.name)


PROBE = """
#include <math.h>
#include <stdio.h>
#include <string.h>
#define EXPORT __declspec(dllexport)
static volatile double angle = 0.5, huge = 1e308;
static double found[6];

__attribute__((noinline)) static double deep(void) {
    volatile char frame[500000]; /* far more than the pages that a new stack has */
    frame[0] = 7;
    return frame[0];
}

EXPORT void *fmi2Instantiate(void) {
    char text[6];
    const double x = angle;
    found[0] = deep();
    found[1] = snprintf(text, sizeof text, "%g:%s", x, "long");
    found[2] = !strcmp(text, "0.5:l");
    found[3] = sin(x), found[4] = cos(x);
    found[5] = 4 * !!isfinite(huge) + 2 * !!isinf(huge * 10) + !!isnan(huge * 10 - huge * 20);
    return found;
}
EXPORT int fmi2SetupExperiment(void) { return 0; }
EXPORT int fmi2EnterInitializationMode(void) { return 0; }
EXPORT int fmi2GetReal(double *c, unsigned *at, size_t count, double *x) { return *x = c[*at], 0; }
"""


def test_what_stands_in_for_mingw_s_runtime_works_under_wine(tmp_path):
    library = tmp_path / "probe.dll"
    library.write_bytes(compile_library({"probe.c": PROBE.encode()}, "probe.c", WINDOWS))
    script = f"L\nZ:{library}\nguid\nuri\n" + "".join(f"r {each}\n" for each in range(6))
    expected = [7, len("0.5:long"), 1, np.sin(0.5), np.cos(0.5), 7]
    assert host_output(script, windows=True) == pytest.approx(expected, rel=1e-15)


def test_the_windows_binary_exports_fmi_alone_and_imports_only_windows(folder):
    library = pefile.PE(next((folder / "binaries" / "win64").glob("*.dll")))
    assert {each.name.decode() for each in library.DIRECTORY_ENTRY_EXPORT.symbols} == offered(
        folder
    )
    for each in library.DIRECTORY_ENTRY_IMPORT:
        assert each.dll.lower().startswith((b"kernel32.", b"api-ms-win-crt-"))


def test_the_linux_binary_exports_fmi_alone_and_needs_glibc_2_17_at_most(folder):
    library = next((folder / "binaries" / "linux64").glob("*.so"))
    table = subprocess.check_output([program("objdump"), "-T", library], text=True)
    assert {line.split()[-1] for line in table.splitlines() if ".text" in line} == offered(folder)
    assert max(map(int, re.findall(r"GLIBC_2\.(\d+)", table))) <= 17


def test_the_macos_binary_serves_both_processors_and_imports_only_the_system(folder):
    library = MachO(str(next((folder / "binaries" / "darwin64").glob("*.dylib"))))
    processors = {mach_o.CPU_TYPE_NAMES[each.header.cputype]: each for each in library.headers}
    assert set(processors) == {"x86_64", "ARM64"}
    for header in processors.values():
        assert header.filetype == "dylib" and header.offset % 2**14 == 0
        assert [name for *_, name in header.walkRelocatables()] == ["/usr/lib/libSystem.B.dylib"]
        symbols = SymbolTable(library, header)
        exported = {name.decode() for _, name in symbols.extdefsyms}
        linkers_own = {"___dso_handle", "__mh_dylib_header"}
        assert exported - linkers_own == {f"_{name}" for name in offered(folder)}
        assert b"_calloc" in {name for _, name in symbols.undefsyms}
    # Apple's own processors load no library that lacks a signature.
    assert mach_o.LC_CODE_SIGNATURE in {load.cmd for load, *_ in processors["ARM64"].commands}


def test_the_sources_compile_with_gcc_and_give_the_same_result(folder):
    ((before, _),) = hosted([folder])
    for each in folder.glob("**/modelDescription.xml"):
        description = fmpy.read_model_description(str(each.parent))
        files = description.buildConfigurations[0].sourceFileSets[0].sourceFiles
        assert files == [path.name for path in (each.parent / "sources").glob("*.c")]
        (library := next((each.parent / "binaries" / "linux64").glob("*.so"))).unlink()
        flags = ["-std=c11", "-O2", "-shared", "-fPIC", "-ffp-contract=off", "-DDISABLE_PREFIX"]
        command = [program("gcc"), *flags, "-I", HEADERS, *files, "-o", library, "-lm"]
        subprocess.run(command, cwd=each.parent / "sources", check=True)
    assert_same(hosted([folder])[0][0], before, "gcc")


def test_the_sources_define_their_prefix_and_leave_out_the_fmi_headers(folder):
    (source,) = (folder / "sources").glob("*.c")
    macros = subprocess.check_output(
        [program("gcc"), "-E", "-dM", "-I", HEADERS, source], text=True
    )
    assert f"#define FMI2_FUNCTION_PREFIX {source.stem}_\n" in macros
    assert not list((folder / "sources").glob("fmi2*"))


def test_a_build_for_every_platform_is_the_same_in_another_cache(fmus, own_cache, tmp_path):
    (again,) = windfmu.build("Supercapacitor", flavour="native", platforms="all", out=tmp_path)
    first, second = unzipped(fmus["model"]), unzipped(again)
    assert [name for name in first if first[name] != second[name]] == []
    assert again.read_bytes() == fmus["model"].read_bytes()


def test_where_no_compiler_works_a_native_build_says_what_to_do(tmp_path, own_cache, monkeypatch):
    monkeypatch.setattr("windfmu.fmu.compiler.zig._zig_program", lambda: shutil.which("false"))
    with pytest.raises(windfmu.RunError, match=r"does not work on this machine.*--flavour python"):
        windfmu.build("Resistor", flavour="native", out=tmp_path)
    assert windfmu.build("Resistor", flavour="python", out=tmp_path)[0].exists()
