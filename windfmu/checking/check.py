"""Says whether an FMU or an SSP file is valid, what it needs, and whether it can run here."""

import math
import shutil
from collections import Counter
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from windfmu.errors import InputError
from windfmu.master.adapters.loading import work_folder as new_folder
from windfmu.master.plan import Plan
from windfmu.system.archives import unpack
from windfmu.system.definition.scenario import Scenario
from windfmu.system.fmi.description import Description, flag, read_description
from windfmu.system.interface import needed_functions, read_interface
from windfmu.system.loading import is_ssp, name_of
from windfmu.system.resolve import resolve
from windfmu.system.ssp.reader import open_ssp, read_ssp, scenario_data

from .binaries import obstacles, python_packages, read_binary
from .experiments import MANIFEST, experiments_in
from .trial import TrialRun, first_steps, try_experiment, try_scenario
from .validity import fmu_problems, ssd_problems

_ABILITIES = {
    "vary its step": ["canHandleVariableCommunicationStepSize"],
    "roll back": ["canGetAndSetFMUstate", "canGetAndSetFMUState"],
    "save its state to a file": ["canSerializeFMUstate", "canSerializeFMUState"],
    "give directional derivatives": [
        "providesDirectionalDerivative",
        "providesDirectionalDerivatives",
    ],
}
_MOST_SHOWN = 8


@dataclass
class Findings:
    """What `check` found. Printed, it reads as the command's output."""

    name: str
    facts: dict[str, str] = field(default_factory=dict)
    """In words, by their topics."""
    problems: list[str] = field(default_factory=list)
    """Where the file departs from its standard. It may run all the same."""
    refusals: list[str] = field(default_factory=list)
    """Why it cannot run here."""
    parts: list["Findings"] = field(default_factory=list)
    """Those of an SSP file's FMUs."""
    trials: list[TrialRun] = field(default_factory=list)
    """Each has a `name`, whether it `passed`, and its `outcome` in words."""

    @property
    def valid(self) -> bool:
        return not self.problems and all(part.valid for part in self.parts)

    @property
    def can_run(self) -> bool:
        return not self.refusals

    def __str__(self) -> str:
        rows = list(self.facts.items())
        rows.append(("Valid", "no, which other tools may refuse:" if self.problems else "yes"))
        rows += [("", f"- {problem}") for problem in self.problems[:_MOST_SHOWN]]
        if (more := len(self.problems) - _MOST_SHOWN) > 0:
            rows.append(("", f"- and {more} more"))
        rows.append(("Runs here", "yes, as far as its files show" if self.can_run else "no"))
        rows += [("Trial", f"{trial.name}: {trial.outcome}") for trial in self.trials]
        width = max(len(topic) for topic, _ in rows)
        lines = [self.name, *(f"  {topic:<{width}}  {text}" for topic, text in rows)]
        return "\n\n".join([*map(str, self.parts), "\n".join(map(printable, lines))])


def printable(text: str) -> str:
    """A file's own words must not steer the terminal, or pass for a line of ours."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _abilities(description: Description) -> Any:
    return next(iter(description.offers.values()), description.root)


def _describe(description: Description) -> dict[str, str]:
    root, offers = description.root, description.offers
    offered = " and ".join(name if name[0] == "c" else name.replace("-", " ") for name in offers)
    counts = Counter(
        "parameter" if each.get("variability") == "parameter" else each.get("causality")
        for each in root.iterfind("ModelVariables/*")
    )
    sources = ["its sources"] * any(name.startswith("sources/") for name in description.entries)
    facts = {
        "Model": ": ".join(filter(None, [root.get("modelName"), root.get("description")])),
        "Standard": f"FMI {root.get('fmiVersion')}, {offered or 'no interface'}",
        "Made with": root.get("generationTool") or "not stated",
        "Variables": ", ".join(
            f"{counts[kind]} {kind}{'s' * (counts[kind] != 1)}"
            for kind in ("input", "output", "parameter")
        ),
        "Platforms": ", ".join(description.platforms + sources) or "none",
    }
    if offers:
        abilities = _abilities(description)
        able = {words: flag(abilities, *keys) for words, keys in _ABILITIES.items()}
        able["vary its step"] |= "co-simulation" not in offers
        able["share a process with its copies"] = not flag(
            abilities, "canBeInstantiatedOnlyOncePerProcess"
        )
        for topic, wanted in (("Can", True), ("Cannot", False)):
            if listed := [words for words, can in able.items() if can == wanted]:
                facts[topic] = ", ".join(listed)
    return facts


def _add_needs(findings: Findings, description: Description, folder: Path) -> None:
    identifiers = [description.identifier(kind) for kind in description.offers]
    entries, python = description.entries, False
    for name in entries:
        path = folder / name
        is_library = path.suffix in (".so", ".dll", ".dylib") and path.stem in identifiers[:1]
        if is_library and path.parent.parent == folder / "binaries":
            binary = read_binary(path)
            findings.facts[f"On {path.parent.name}"] = str(binary or "not a shared library")
            python |= bool(binary and binary.calls_python)
    needs = []
    if "resources/slavemodule.txt" in entries:
        packages, missing = python_packages(folder / "resources")
        needs.append(
            "Python in the importing process" + f", with {', '.join(packages)}" * bool(packages)
        )
        findings.refusals += [f"it imports {name}, which is absent; install it" for name in missing]
    elif python:
        needs.append("Python")
    elif flag(_abilities(description), "needsExecutionTool"):
        needs.append("the tool that made it, installed here; only --run can show if it is")
    notes = [name for name in entries if name.startswith("documentation/externalDependencies")]
    needs += [f"see {name}" for name in notes[:1]]
    findings.facts["Also needs"] = "; ".join(needs) or "nothing that it declares"


def _check_fmu(path: Path, name: str, folder: Path) -> Findings:
    description = read_description(path, name)
    unpack(path, folder, name)  # which also tests every entry's checksum
    findings = Findings(name, _describe(description), fmu_problems(path, description))
    _add_needs(findings, description, folder)
    findings.facts["Reference"] = (
        "it has FMI-LS-REF files" if MANIFEST in description.entries else "none"
    )
    try:
        interface = read_interface(path, name)
    except InputError as error:
        findings.refusals = [str(error.below(name))]
        return findings
    if interface.unusable:
        names = ", ".join(interface.unusable[:_MOST_SHOWN])
        findings.facts["Out of reach"] = f"its binary variables: {names}"
    findings.problems = findings.problems or interface.flaws
    binary = folder / interface.binary
    findings.refusals += obstacles(read_binary(binary), binary, needed_functions(interface))
    return findings


def _check_ssp(path: Path, folder: Path) -> Findings:
    findings = Findings(str(path))
    with open_ssp(path) as description:
        description.package.test()
        root = description.xml("SystemStructureDescription")
        findings.problems = ssd_problems(root)
        version = root.get("version", "1.0")
        unchecked = "" if version.startswith("1") else " (not checked against its schema)"
        findings.facts["Standard"] = f"SSP {version}{unchecked}"
        findings.facts["Made with"] = root.get("generationTool", "not stated")
        refused: InputError | None = None
        try:
            scenario = Scenario.from_dict(
                scenario_data(description, name_of(path)), origin=str(path)
            )
            Plan(system := resolve(scenario))
        except InputError as error:
            refused = error.below(path)
        else:
            start, stop, step = (float(vars(system.schedule)[k]) for k in ("start", "stop", "step"))
            findings.facts |= {
                "Components": ", ".join(system.members),
                "Connections": str(len(system.links)),
                "Time": f"{start:g} to {stop:g} s, in steps of {step:g} s",
            }
            if remarks := system.notes + system.warnings:
                findings.facts["Notes"] = " ".join(remarks)
        findings.problems += dict.fromkeys(description.package.flaws)
        fmus = description.package.fmus()
    for number, fmu in enumerate(fmus):
        try:
            findings.parts.append(_check_fmu(fmu.path, fmu.name, folder / str(number)))
        except InputError as error:
            raise InputError(path, error) from None
        findings.refusals += [f"{fmu.name}: {cause}" for cause in findings.parts[-1].refusals]
    # The import's own refusal may only repeat an FMU's.
    unfit = {part.name for part in findings.parts if not part.can_run}
    if refused and unfit.isdisjoint(refused.place):
        findings.refusals.insert(0, str(refused))
    return findings


def _fmu_trials(path: Path, folder: Path, timeout: float) -> list[TrialRun]:
    interface = read_interface(path)
    try:
        experiments = experiments_in(path, interface)
    except InputError as error:
        return [TrialRun("its reference", False, f"cannot be used: {error}")]
    experiments = experiments or [first_steps(interface)]
    return [try_experiment(path, each, folder, timeout) for each in experiments]


def check(
    file: str | PathLike[str],
    *,
    run: bool = False,
    timeout: float = 60.0,
    work_folder: str | Path | None = None,
) -> Findings:
    """Examine an `.fmu` or `.ssp` file, or an SSP folder. Without `run`, none of its code runs.

    Args:
        run: Also try it in a child process, against its reference results if it has any.
        timeout: How many seconds a trial may take.
        work_folder: Where to unpack it, if not in the temporary folder.

    Raises:
        InputError: If the file is damaged, past a limit, or no FMU or SSP file.
    """
    path = Path(file)
    if not path.exists():
        raise InputError(path, "there is no such file")
    if not (system := is_ssp(path)) and (path.suffix.lower() != ".fmu" or path.is_dir()):
        raise InputError(path, "only .fmu and .ssp files can be checked")
    if not 0 < timeout < math.inf:
        raise InputError("timeout", "it must be a number of seconds above 0")
    folder = new_folder(work_folder)
    try:
        files = folder / "files"
        findings = _check_ssp(path, files) if system else _check_fmu(path, str(path), files)
        if run and findings.can_run and system:
            findings.trials = [try_scenario(read_ssp(path, name_of(path)), folder, timeout)]
        elif run and findings.can_run:
            findings.trials = _fmu_trials(path.absolute(), folder, timeout)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
    return findings
