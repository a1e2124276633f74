import re
import subprocess

import pytest
from fmpy.validation import validate_fmu

import windfmu
from support.needs import program
from support.partners import (
    FILES,
    binary_entry,
    echo_files,
    entries_of,
    library,
    plain_files,
    saved,
    ssp_of,
)
from support.partners_habits import tiny, var
from windfmu.cli import main
from windfmu.fmu.archives import zipped
from windfmu.fmu.compiler import MACOS

REFERENCE = "extra/org.fmi-standard.fmi-ls-ref"
EXPERIMENT = """<Experiment name="ramp" startTime="0" stopTime="2" stepSize="0.5">
<Parameters source="set.ssv"/><Stimuli source="in.csv"/><References source="out.csv"/>
</Experiment>"""


def manifest(content):
    return f"<fmiReferences>{content}</fmiReferences>"


# The input rises as 2 t and is held over each step, so the integral is 0.5 at 1 s and 3 at 2 s.
RAMP = {
    "set.ssv": '<ParameterSet><Parameters><Parameter name="real_add"><Real value="10"/>'
    "</Parameter></Parameters></ParameterSet>",
    "in.csv": "time,real_in,string_in\n0,0,a\n2,4,b\n",
    "out.csv": '"time","integral","real_out","string_out"\n0,0,10,a\n1,0.5,12,a\n2,3,14,b\n',
    "fmi-ls-manifest.xml": manifest(EXPERIMENT),
}


@pytest.fixture
def check(tmp_path):
    return lambda files, **options: windfmu.check(saved(tmp_path / "a.fmu", files), **options)


@pytest.fixture
def command(capfd):
    def outcome(*arguments):
        with pytest.raises(SystemExit) as ending:
            main(["check", *map(str, arguments)])
        return ending.value.code, *capfd.readouterr()

    return outcome


def with_reference(files):
    return echo_files() | {f"{REFERENCE}/{name}": text for name, text in files.items()}


@pytest.mark.parametrize("version", [2, 3])
def test_a_sound_fmu_is_described_in_words(tmp_path, command, version):
    code, out, _ = command(saved(tmp_path / "a.fmu", echo_files(version, fixed_step=True)))
    assert code == 0
    for line in (
        f"Standard +FMI {version}.0, co-simulation",
        "Cannot +vary its step",
        "Valid +yes",
    ):
        assert re.search(line, out), out
    assert re.search(r"x86_64; needs glibc 2\.\d+(\.\d+)? or later, libc\.so\.6", out)


def test_pythonfmus_needs_and_faults_are_stated(check):
    findings = check(plain_files())
    assert findings.can_run and not findings.valid
    assert "InitialUnknowns" in findings.problems[0]
    assert findings.facts["Also needs"] == "Python in the importing process"
    assert "glibc 2.32 or later" in findings.facts["On linux64"]
    assert "python3.dll" in findings.facts["On win64"]


def test_a_mac_binary_is_read_but_cannot_stand_for_ours(check):
    binary = library((FILES / "echo.c").read_bytes(), MACOS)
    findings = check(
        echo_files() | {"binaries/darwin64/Echo.dylib": binary, binary_entry(): binary}
    )
    assert findings.facts["On darwin64"] == "aarch64; needs /usr/lib/libSystem.B.dylib"
    assert "not a shared library for this system" in findings.refusals[0]


def test_no_code_runs_without_being_asked(check, tmp_path):
    marks = tmp_path / "python", tmp_path / "c"
    python = plain_files() | {"resources/helper.py": f"open({str(marks[0])!r}, 'w')\nGAIN = 1"}
    source = (FILES / "echo.c").read_bytes()
    source += b'__attribute__((constructor)) static void mark(void) { fopen(getenv("MARK"), "w"); }'
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MARK", str(marks[1]))
        for mark, files in zip(
            marks, (python, echo_files() | {binary_entry(): library(source)}), strict=True
        ):
            assert check(files).can_run
            assert windfmu.check(
                ssp_of(tmp_path / "a.ssp", (tmp_path / "a.fmu").read_bytes())
            ).can_run
            assert not mark.exists()
            assert check(files, run=True).trials[0].passed and mark.exists()


def test_only_a_package_that_is_sure_to_be_imported_stops_it(check):
    optional = "import numpy\ntry:\n    import absent_package\nexcept ImportError:\n    pass"
    findings = check(plain_files() | {"resources/helper.py": optional})
    assert findings.can_run and findings.facts["Also needs"].endswith("absent_package, numpy")
    findings = check(plain_files() | {"resources/helper.py": "from absent_package import x"})
    assert findings.refusals == ["it imports absent_package, which is absent; install it"]


@pytest.mark.parametrize(
    "old, new, cause",
    [
        (b"libc.so.6\0", b"libq.so.6\0", "needs the library libq.so.6"),
        (b"GLIBC_2.2.5\0", b"GLIBC_9.2.5\0", "needs glibc 9.2.5"),
        (b"\3\0\x3e\0\1\0\0\0", b"\3\0\xb7\0\1\0\0\0", "is for aarch64"),
        (b"fmi2DoStep\0", b"fmi2NoStep\0", "lacks fmi2DoStep"),
        (b"\x7fELF", b"text", "not a shared library"),
    ],
)
def test_a_binary_that_cannot_load_here_is_refused(tmp_path, command, old, new, cause):
    files = echo_files()
    files[binary_entry()] = files[binary_entry()].replace(old, new)
    for path in (saved(tmp_path / "a.fmu", files), ssp_of(tmp_path / "a.ssp", zipped(files))):
        code, out, error = command(path, "--run")
        assert code == 2 and cause in error and re.search("Runs here +no", out)


@pytest.mark.parametrize("flags", [[], ["-Wl,-rpath,$ORIGIN"]])
def test_a_shipped_library_counts_only_if_the_loader_finds_it(check, tmp_path, flags):
    gcc = [program("gcc"), "-shared", "-fPIC", "-w"]
    subprocess.run([*gcc, "-xc", "/dev/null", "-o", "libown.so"], cwd=tmp_path, check=True)
    link = ["-Wl,--no-as-needed", "-L.", "-lown", *flags]
    subprocess.run([*gcc, FILES / "echo.c", *link, "-o", "Echo.so"], cwd=tmp_path, check=True)
    files = {f"binaries/linux64/{path.name}": path.read_bytes() for path in tmp_path.glob("*.so")}
    findings = check(echo_files() | files, run=True)
    assert [trial.passed for trial in findings.trials] == [True] * len(flags)
    assert flags or "does not look for it in its own folder" in findings.refusals[0]


def test_an_execution_tool_is_named_and_control_characters_are_not_printed(check):
    edit = {
        '"Echo" can': '"Echo" needsExecutionTool="true" can',
        'guid="1"': 'guid="1" description="a&#10;b&#155;"',
    }
    findings = check(echo_files(2, edit))
    assert "the tool that made it" in findings.facts["Also needs"]
    assert "Echo: a b \n" in str(findings)


@pytest.mark.parametrize(
    "fault, outcome", [(1, "crashed the process (SIGABRT)"), (2, "did not finish in 3 s")]
)
def test_a_crash_or_a_hang_ends_only_the_trial(tmp_path, command, fault, outcome):
    files = RAMP | {
        "set.ssv": RAMP["set.ssv"].replace("real_add", "fault").replace("10", str(fault))
    }
    path, work = saved(tmp_path / "a.fmu", with_reference(files)), tmp_path / "work"
    code, _, error = command(
        path, "--run", "--timeout", 3 if fault == 2 else 60, "--work-folder", work
    )
    assert code == 1 and outcome in error
    assert not list(work.iterdir())


@pytest.mark.parametrize(
    "changes, passed, outcome",
    [
        ({}, True, "matches its reference result in 3 rows"),
        (
            {
                "fmi-ls-manifest.xml": manifest(
                    '<Related source="a.exp" role="experiment/smoke-test"/>'
                ),
                "a.exp": f"<Experiments>{EXPERIMENT}</Experiments>",
                "out.csv": RAMP["out.csv"].replace("0.5", "0.501"),
            },
            False,
            "integral is 0.5 at 1 s, not 0.501",
        ),
        (
            {
                "fmi-ls-manifest.xml": manifest('<Related source="out.csv" role="result"/>'),
                "out.csv": "time,boolean_out\n0,false\n0.3,false\n1,true\n",
            },
            False,
            "boolean_out is False at 1 s",
        ),
        (
            {"out.csv": "time,integral\n0,nan\n"},
            False,
            "row 2, column integral: 'nan' is not a finite number",
        ),
        ({"out.csv": "time,integral\n"}, False, "not a full table"),
        ({"out.csv": "time,integrl\n0,0\n"}, False, "did you mean integral"),
    ],
)
def test_a_trial_is_compared_with_the_reference(check, changes, passed, outcome):
    (trial,) = check(with_reference(RAMP | changes), run=True).trials
    assert trial.passed == passed and outcome in trial.outcome, trial


def test_our_fmu_meets_its_reference_until_that_is_tampered_with(check, tmp_path):
    windfmu.build("Supercapacitor", flavour="native", out=tmp_path / "built")
    files = entries_of(next((tmp_path / "built").rglob("*.fmu")).read_bytes())
    findings = check(files, run=True)
    assert findings.valid and findings.trials[0].passed and "matches" in findings.trials[0].outcome
    name = re.search(
        r'References[^>]* source="([^"]+)"', files[f"{REFERENCE}/fmi-ls-manifest.xml"].decode()
    )[1]
    rows = [line.split(",") for line in files[f"{REFERENCE}/{name}"].decode().splitlines()]
    column = [cell.strip('"') for cell in rows[0]].index("voltage")
    rows[5][column] = str(float(rows[5][column]) * 1.001)
    (trial,) = check(
        files | {f"{REFERENCE}/{name}": "\n".join(map(",".join, rows))}, run=True
    ).trials
    assert not trial.passed and "voltage is" in trial.outcome


def test_an_ssp_file_is_described_with_its_fmus_and_tried(tmp_path, command):
    code, out, _ = command(ssp_of(tmp_path / "a.ssp", zipped(echo_files())), "--run")
    assert code == 0
    for line in ("resources/a.fmu\n +Model +Echo", "SSP 1.0", "Components +a", "it ran to 0.1 s"):
        assert re.search(line, out), out
    assert len(re.findall("Valid +yes", out)) == 2


def test_what_keeps_an_fmu_in_an_ssp_file_from_running_is_said_once(tmp_path):
    files = echo_files()
    del files[binary_entry()]
    findings = windfmu.check(ssp_of(tmp_path / "a.ssp", zipped(files)))
    (fmu,) = findings.parts
    assert not fmu.refusals[0].startswith(fmu.name)
    assert findings.refusals == [f"{fmu.name}: {fmu.refusals[0]}"]


def test_an_ssp_file_that_departs_from_its_schema_is_not_valid(tmp_path):
    files = entries_of(ssp_of(tmp_path / "a.ssp", zipped(echo_files())).read_bytes())
    files["SystemStructure.ssd"] = files["SystemStructure.ssd"].replace(
        b'name="a"', b'name="a" hue="1"'
    )
    findings = windfmu.check(saved(tmp_path / "a.ssp", files))
    assert findings.can_run and "hue" in findings.problems[0]


@pytest.mark.parametrize(
    "habit, rows, words",
    [
        ("plain", "time,y,other\n0,0,0\n1,1,0\n", "no variable: other"),
        ("ends", "time,y\n0,0\n0.5,0.5\n", "in 2 rows"),
    ],
)
def test_a_reference_may_have_a_column_too_many_or_end_with_its_fmu(tmp_path, habit, rows, words):
    folder = "extra/org.fmi-standard.fmi-ls-ref/"
    manifest = (
        '<fmiReferences><Related type="text/csv" source="o.csv" role="result"/></fmiReferences>'
    )
    files = tiny(habit) | {folder + "fmi-ls-manifest.xml": manifest, folder + "o.csv": rows}
    (trial,) = windfmu.check(saved(tmp_path / "m.fmu", files), run=True).trials
    assert trial.passed and words in trial.outcome


def test_structured_names_are_judged_as_fmpy_judges_them(tmp_path):
    names = [
        "a.b[1,2].c",
        "der(a.b,2)",
        "'x y'.z",
        "_1",
        "a b",
        "1a",
        "a..b",
        "a[]",
        "der(a).b",
        "é",
    ]
    variables = [var(name, 3, "local") for name in names]
    path = saved(
        tmp_path / "m.fmu", tiny(variables=variables, root='variableNamingConvention="structured"')
    )
    ours, theirs = windfmu.check(path).problems, validate_fmu(str(path))
    assert (
        [each.split('"')[1] for each in ours]
        == [each.split('"')[1] for each in theirs]
        == names[4:]
    )
