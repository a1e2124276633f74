import io
import struct
import zipfile
from contextlib import suppress
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

import windfmu
from support.partners import binary_entry, description, echo_files, saved, ssd, ssp_of
from support.systems import cli
from windfmu import InputError
from windfmu.cli import main
from windfmu.fmu.archives import zipped
from windfmu.system import archives

SCENARIO = 'simulation = { stop = 1, step = 1 }\ncomponents.a.fmu = "bad.fmu"'
LAUGHS = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(9))
DOCTYPE = f'<!DOCTYPE x [<!ENTITY e0 "ha">{LAUGHS}]>'


def claiming(size, files):
    """An archive whose last entry states a size. The limits are checked before it is read."""
    content = bytearray(zipped(files | {"zz": b""}))
    struct.pack_into("<I", content, content.rindex(b"PK\1\2") + 24, size)
    return bytes(content)


def listing(count):
    """An archive that lists one empty file many times, with the Zip64 records that this needs."""
    content = zipped({"a": b""})
    start, end = content.index(b"PK\1\2"), content.index(b"PK\5\6")
    records = content[start:end] * count
    closing = struct.pack("<Q2H2I4Q", 44, 45, 45, 0, 0, count, count, len(records), start)
    locator = struct.pack("<IQI", 0, start + len(records), 1)
    return content[:start] + records + b"PK\6\6" + closing + b"PK\6\7" + locator + content[end:]


def with_xml(xml):
    return zipped(echo_files() | {"modelDescription.xml": xml})


def with_entities(encoding):
    xml = description().replace('modelName="Echo"', 'modelName="&e9;"')
    return with_xml(f'<?xml version="1.0" encoding="{encoding}"?>{DOCTYPE}{xml}'.encode(encoding))


def damaged_binary():
    content = bytearray(zipped(echo_files()))
    content[500:520] = bytes(20)
    return bytes(content)


def compressed(method):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in echo_files().items():
            archive.writestr(name, content)
    return buffer.getvalue()


BAD = {
    "empty": (lambda: b"", "not a sound zip"),
    "cut short": (lambda: zipped(echo_files())[:-200], "not a sound zip"),
    "damaged inside": (damaged_binary, "not a sound zip"),
    "bzip2": (lambda: compressed(zipfile.ZIP_BZIP2), "Deflate"),
    **{
        name: (lambda name=name: zipped(echo_files() | {name: b""}), "leaves its folder")
        for name in ("../out", "a/../../out", "..\\out", "/out", "C:out")
    },
    "too many": (lambda: listing(100_000), "100,000 entries; the limit is 100,000"),
    "too large": (lambda: claiming(4 * 10**9, echo_files()), "the limit is 4 GB"),
    **{e: (lambda e=e: with_entities(e), "entity") for e in ("UTF-8", "UTF-16", "UTF-32")},
    "broken XML": (lambda: with_xml(b"<fmiModelDescription"), "not well-formed"),
    "no description": (lambda: zipped({"a/modelDescription.xml": b""}), "not the folder"),
    "FMI 1": (lambda: zipped(echo_files(2, {'"2.0"': '"1.0"'})), "FMI 1.0"),
    "no binary": (
        lambda: zipped(
            {"modelDescription.xml": description().encode(), "binaries/win32/Echo.dll": b""}
        ),
        "it has: win32",
    ),
    "misnamed binary": (
        lambda: zipped(echo_files(2, {'"Echo" can': '"Other" can'})),
        f"{binary_entry(2, 'Other')} is missing",
    ),
    "scheduled execution": (
        lambda: zipped(echo_files(2, {"<CoSimulation": "<ScheduledExecution"})),
        "scheduled execution only",
    ),
}


@pytest.fixture
def refusal(tmp_path, monkeypatch, capfd):
    """The message of a command that has to exit with 2. Any other exception fails the test."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WINDFMU_WORK", str(tmp_path / "work"))
    (tmp_path / "bad.toml").write_text(SCENARIO)

    def message(*arguments):
        with pytest.raises(SystemExit) as ending:
            main(list(arguments))
        said = capfd.readouterr().err
        assert ending.value.code == 2 and said.count("\n") == 1, said
        assert not [*tmp_path.glob("work/*"), *tmp_path.glob("results/*/*"), *tmp_path.rglob("out")]
        return said

    return message


@pytest.mark.parametrize("case", BAD)
def test_a_bad_fmu_is_refused_alone_and_inside_an_ssp(tmp_path, refusal, case):
    make, cause = BAD[case]
    (tmp_path / "bad.fmu").write_bytes(make())
    ssp_of(tmp_path / "bad.ssp", make())
    for command in (
        ("check", "bad.fmu"),
        ("run", "bad.toml"),
        ("check", "bad.ssp"),
        ("run", "bad.ssp"),
    ):
        said = refusal(*command)
        assert cause in said and ".fmu" in said, command


@pytest.mark.parametrize(
    "files, cause",
    [
        ({"SystemStructure.ssd": (DOCTYPE + ssd("&e9;")).encode("utf-16")}, "entity"),
        ({"SystemStructure.ssd": ssd(""), "../out": ""}, "leaves its folder"),
        ({"a.ssd": "", "b.ssd": ""}, "holds no SystemStructure.ssd"),
        ({"SystemStructure.ssd": "<html/>"}, "where a SystemStructureDescription"),
    ],
)
def test_a_bad_ssp_is_refused(tmp_path, refusal, files, cause):
    saved(tmp_path / "bad.ssp", files)
    assert cause in refusal("check", "bad.ssp") and cause in refusal("run", "bad.ssp")


def two_fmus(path, first, second):
    listed = "".join(f'<ssd:Component name="{name}" source="{name}.fmu"/>' for name in "ab")
    files = {"a.fmu": first, "b.fmu": second}
    return saved(
        path, files | {"SystemStructure.ssd": ssd(f"<ssd:Elements>{listed}</ssd:Elements>")}
    )


def test_the_size_limit_holds_for_all_nested_archives_together(tmp_path, refusal):
    two_fmus(tmp_path / "bad.ssp", *[claiming(2_100_000_000, echo_files())] * 2)
    for command in ("check", "run"):
        assert "b.fmu: with what comes before it, it unpacks to 4.2 GB" in refusal(
            command, "bad.ssp"
        )


def test_the_entry_limit_holds_for_all_nested_archives_together(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "MOST_ENTRIES", 7)
    with pytest.raises(InputError, match=r"b\.fmu: with what comes before it, it has 7 entries"):
        windfmu.load_scenario(two_fmus(tmp_path / "bad.ssp", sound(), sound()))


def test_an_entry_cannot_unpack_to_more_than_it_states(tmp_path):
    content = bytearray(zipped({"zeros": bytes(10**7)}))
    struct.pack_into("<I", content, content.rindex(b"PK\1\2") + 24, 100)
    with pytest.raises(InputError, match="not a sound zip"):
        archives.unpack(io.BytesIO(content), tmp_path, "liar")
    assert (tmp_path / "zeros").stat().st_size <= 100


@cache
def sound():
    return zipped(echo_files())


@given(st.lists(st.tuples(st.integers(-200, 100), st.integers(0, 255)), min_size=1, max_size=4))
def test_damage_to_an_archives_headers_is_harmless_or_bad_input(tmp_path_factory, edits):
    content, path = bytearray(sound()), tmp_path_factory.mktemp("fuzz") / "a.fmu"
    for place, byte in edits:
        content[place] = byte
    path.write_bytes(content)
    with suppress(InputError):
        assert windfmu.check(path).facts["Model"] == "Echo"


def test_the_real_command_refuses_with_one_line(tmp_path):
    (tmp_path / "bad.ssp").write_bytes(b"PK\3\4 and no more")
    done = cli("check", "bad.ssp", cwd=tmp_path)
    assert done.returncode == 2
    assert (
        done.stderr.startswith("error: bad.ssp: it is not a sound") and done.stderr.count("\n") == 1
    )
