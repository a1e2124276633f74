"""FMUs and SSP files such as partners send, made by other exporters or by hand."""

import io
import subprocess
import sys
import tempfile
import zipfile
from functools import cache
from pathlib import Path

import fmpy

from windfmu.cache import cached, digest
from windfmu.fmu.archives import zipped
from windfmu.fmu.compiler import compile_library, host

FILES = Path(__file__).with_name("partners_files")
INTEGERS = [f"{sign}Int{bits}" for bits in (8, 16, 32, 64) for sign in ("", "U")]
TYPES = {
    2: ["Real", "Integer", "Boolean", "Enumeration", "String"],
    3: ["Float64", "Float32", *INTEGERS, "Boolean", "Enumeration", "String"],
}
UNITS = """
<Unit name="degC"><BaseUnit K="1" offset="273.15"/></Unit>
<Unit name="degF"><BaseUnit K="1" factor="0.5555555555555556" offset="255.3722222222222"/></Unit>
<Unit name="K"><BaseUnit K="1"/></Unit>
<Unit name="m"><BaseUnit m="1"/></Unit>
<Unit name="mm"><BaseUnit m="1" factor="0.001"/></Unit>
<Unit name="Hz"><BaseUnit s="-1"/></Unit>
<Unit name="rpm"><BaseUnit s="-1" factor="0.016666666666666666"/></Unit>
"""
_ITEMS = '<Item name="off" value="0"/><Item name="low" value="1"/><Item name="high" value="2"/>'


def library(source, target=None):
    target = target or host()
    key, sources = digest(source, target.triple), {"partner.c": source}
    return cached(
        key, "partner", lambda: compile_library(sources, "partner.c", target)
    ).read_bytes()


def _variables(version, unit):
    """Each is a name, a reference, a type, the variable's attributes and the type's."""
    found = []
    for number, kind in enumerate(TYPES[version]):
        name = "real" if number == 0 else kind.lower()
        typed = {"Enumeration": 'declaredType="Level"'}.get(kind, unit if number == 0 else "")
        start = {"Boolean": "false", "String": ""}.get(kind, "0")
        start = "" if (version, kind) == (3, "String") else f'start="{start}"'
        changes = "" if number == 0 else 'variability="discrete"'
        found += [
            (f"{name}_in", 0, f'causality="input" {changes}', f"{typed} {start}"),
            (f"{name}_add", 1, 'causality="parameter" variability="tunable"', f"{typed} {start}"),
            (f"{name}_out", 2, f'causality="output" {changes}', typed),
        ]
        found[-3:] = [(n, 10 * number + r, kind, a, b) for n, r, a, b in found[-3:]]
    real = TYPES[version][0]
    found.append(("integral", 3, real, 'causality="output" initial="exact"', 'start="0"'))
    return [*found, ("fault", 4, real, 'causality="parameter" variability="fixed"', 'start="0"')]


def description(version=2, unit="", relative=False, fixed_step=False, dependencies=True):
    """The model description of partners_files/echo.c."""
    unit = f'unit="{unit}" relativeQuantity="{str(relative).lower()}"' if unit else ""
    lines, outputs, initial = [], [], []
    for index, (name, reference, kind, own, typed) in enumerate(_variables(version, unit), 1):
        head = f'name="{name}" valueReference="{reference}" {own}'
        start = '<Start value=""/>' if kind == "String" and "output" not in own else ""
        lines.append(
            f"<ScalarVariable {head}><{kind} {typed}/></ScalarVariable>"
            if version == 2
            else f"<{kind} {head} {typed}>{start}</{kind}>"
        )
        if "output" in own:
            key, number = ("index", index) if version == 2 else ("valueReference", reference)
            on = "" if name == "integral" else number - 2
            outputs.append(f'{key}="{number}"' + f' dependencies="{on}"' * dependencies)
            initial += outputs[-1:] * (name != "integral")
    if version == 2:
        types = f'<SimpleType name="Level"><Enumeration>{_ITEMS}</Enumeration></SimpleType>'
        structure = "".join(
            f"<{tag}>{''.join(f'<Unknown {each}/>' for each in listed)}</{tag}>"
            for tag, listed in (("Outputs", outputs), ("InitialUnknowns", initial))
        )
    else:
        lines.append('<Float64 name="time" valueReference="5" causality="independent"/>')
        types = f'<EnumerationType name="Level">{_ITEMS}</EnumerationType>'
        structure = "".join(f"<Output {each}/>" for each in outputs)
        structure += "".join(f"<InitialUnknown {each}/>" for each in initial)
    token, varies = "guid" if version == 2 else "instantiationToken", str(not fixed_step).lower()
    return f"""<fmiModelDescription fmiVersion="{version}.0" modelName="Echo" {token}="1">
<CoSimulation modelIdentifier="Echo" canHandleVariableCommunicationStepSize="{varies}"/>
<UnitDefinitions>{UNITS}</UnitDefinitions><TypeDefinitions>{types}</TypeDefinitions>
<ModelVariables>{"".join(lines)}</ModelVariables><ModelStructure>{structure}</ModelStructure>
</fmiModelDescription>"""


def binary_entry(version=2, identifier="Echo"):
    folder = fmpy.platform if version == 2 else fmpy.platform_tuple
    return f"binaries/{folder}/{identifier}{fmpy.sharedLibraryExtension}"


def echo_files(version=2, edit=None, **options):
    """The entries of the C FMU. `edit` maps parts of its XML to their replacements."""
    xml = description(version, **options)
    for old, new in (edit or {}).items():
        assert old in xml
        xml = xml.replace(old, new)
    binary = library((FILES / "echo.c").read_bytes())
    return {"modelDescription.xml": xml.encode(), binary_entry(version): binary}


def saved(path, files):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(zipped({k: v.encode() if isinstance(v, str) else v for k, v in files.items()}))
    return path


def component_in(folder, files, **parameters):
    """A scenario's component, of an FMU that is saved under a new name."""
    return {
        "fmu": saved(folder / f"{len(list(folder.iterdir()))}.fmu", files),
        "parameters": parameters,
    }


def entries_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@cache
def _plain(version):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.py").write_bytes((FILES / f"plain{version}.py").read_bytes())
        Path(folder, "helper.py").write_text("GAIN = 1\n")
        tool = "pythonfmu" if version == 2 else "pythonfmu3"
        command = [sys.executable, "-m", tool, "build", "-f", "model.py", "helper.py"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        return entries_of(Path(folder, "Plain.fmu").read_bytes())


def plain_files(version=2, gain=1):
    """The entries of an FMU from pythonfmu (FMI 2.0) or pythonfmu3, whose modules never vary."""
    return _plain(version) | {"resources/helper.py": f"GAIN = {gain}\n".encode()}


def ssd(system, rest='<ssd:DefaultExperiment stopTime="1"/>'):
    spaces = {"ssd": "Description", "ssc": "Common", "ssv": "ParameterValues"}
    spaces = " ".join(
        f'xmlns:{prefix}="http://ssp-standard.org/SSP1/SystemStructure{name}"'
        for prefix, name in (spaces | {"ssm": "ParameterMapping"}).items()
    )
    return f"""<ssd:SystemStructureDescription {spaces} version="1.0" name="test">
<ssd:System name="root">{system}</ssd:System>{rest}</ssd:SystemStructureDescription>"""


def ssp_of(path, fmu):
    """An SSP file with one component, from the FMU's bytes."""
    system = '<ssd:Elements><ssd:Component name="a" source="resources/a.fmu"/></ssd:Elements>'
    return saved(path, {"SystemStructure.ssd": ssd(system), "resources/a.fmu": fmu})
