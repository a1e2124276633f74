"""Says whether an FMU or an SSP file is valid, what it needs, and whether it can run here."""

import math
import shutil
from collections import Counter
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from windfmu.errors import InputError, first_few
from windfmu.master.adapters.loading import work_folder as new_folder
from windfmu.master.plan import Plan
from windfmu.slaves.manifest import PackageList, packages_in
from windfmu.slaves.needs import is_importable
from windfmu.system.archives import unpack
from windfmu.system.definition.scenario import Scenario
from windfmu.system.fmi.description import Description, flag, read_description
from windfmu.system.interface import needed_functions, read_interface
from windfmu.system.loading import is_ssp, name_of
from windfmu.system.resolve import resolve
from windfmu.system.ssp.reader import open_ssp, read_ssp, scenario_data
from windfmu.system.system import System

from .binaries import Binary, obstacles, python_packages, read_binary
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
_MOST_SHOWN = 8  # problems, or names in a list
_LIBRARY_SUFFIXES = (".so", ".dll", ".dylib")


@dataclass
class Findings:
    """What `check` found. Printed, it reads as the command's output.

    Attributes:
        name: The file, or an FMU's path inside an SSP file.
        facts: What it is and what it needs, in words, by their topics.
        problems: Where the file departs from its standard. It may run all the same.
        refusals: Why it cannot run here.
        parts: The findings for each FMU of an SSP file.
        trials: The attempts to run it. Each has a `name`, whether it `passed`, and its `outcome`
            in words.
    """

    name: str
    facts: dict[str, str] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)
    parts: list["Findings"] = field(default_factory=list)
    trials: list[TrialRun] = field(default_factory=list)

    @property
    def valid(self) -> bool:
        """Whether the file and every FMU in it keep to their standards."""
        return not self.problems and all(part.valid for part in self.parts)

    @property
    def can_run(self) -> bool:
        """Whether it can run on this machine, as far as its files show."""
        return not self.refusals

    def __str__(self) -> str:
        rows = list(self.facts.items())
        rows.append(("Valid", "no, which other tools may refuse:" if self.problems else "yes"))
        rows += [("", f"- {problem}") for problem in first_few(self.problems, _MOST_SHOWN)]
        rows.append(("Runs here", "yes, as far as its files show" if self.can_run else "no"))
        rows += [("Trial", f"{trial.name}: {trial.outcome}") for trial in self.trials]
        width = max(len(topic) for topic, _ in rows)
        lines = [self.name, *(f"  {topic:<{width}}  {text}" for topic, text in rows)]
        return "\n\n".join([*map(str, self.parts), "\n".join(map(printable, lines))])


def printable(text: str) -> str:
    """Blanks control characters, so that a file's words cannot steer the terminal or add lines."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _abilities(description: Description) -> Any:
    """The XML element whose attributes say what the FMU's first interface can do."""
    return next(iter(description.offers.values()), description.root)


def _variable_counts(description: Description) -> str:
    counts = Counter(
        "parameter" if each.get("variability") == "parameter" else each.get("causality")  # FMI 1.0
        for each in description.root.iterfind("ModelVariables/*")
    )
    phrases = []
    for kind in ("input", "output", "parameter"):
        phrases.append(f"1 {kind}" if counts[kind] == 1 else f"{counts[kind]} {kind}s")
    return ", ".join(phrases)


def _describe(description: Description) -> dict[str, str]:
    """The facts that an FMU's description states."""
    root, offers = description.root, description.offers
    offered = " and ".join(offers).replace("model-exchange", "model exchange")
    platforms = list(description.platforms)
    if any(name.startswith("sources/") for name in description.entries):
        platforms.append("its sources")
    facts = {
        "Model": ": ".join(filter(None, [root.get("modelName"), root.get("description")])),
        "Standard": f"FMI {root.get('fmiVersion')}, {offered or 'no interface'}",
        "Made with": root.get("generationTool") or "not stated",
        "Variables": _variable_counts(description),
        "Platforms": ", ".join(platforms) or "none",
    }
    if offers:
        abilities = _abilities(description)
        able = {words: flag(abilities, *keys) for words, keys in _ABILITIES.items()}
        able["vary its step"] |= "co-simulation" not in offers
        only_once = flag(abilities, "canBeInstantiatedOnlyOncePerProcess")
        able["share a process with its copies"] = not only_once
        for topic, wanted in (("Can", True), ("Cannot", False)):
            listed = [words for words, can in able.items() if can == wanted]
            if listed:
                facts[topic] = ", ".join(listed)
    return facts


def _binaries(description: Description, folder: Path) -> dict[str, Binary | None]:
    """The binaries of an unpacked FMU's first interface, by platform."""
    if not description.offers:
        return {}
    identifier = description.identifier(next(iter(description.offers)))
    binaries = {}
    for name in description.entries:
        path = folder / name
        is_library = path.stem == identifier and path.suffix in _LIBRARY_SUFFIXES
        if is_library and path.parent.parent == folder / "binaries":
            binaries[path.parent.name] = read_binary(path)
    return binaries


def _add_needs(findings: Findings, description: Description, fmu: Path, folder: Path) -> None:
    """Adds what an FMU, unpacked in `folder`, needs of a machine, and the packages missing here."""
    binaries = _binaries(description, folder)
    for platform, binary in binaries.items():
        findings.facts[f"On {platform}"] = str(binary or "not a shared library")
    entries, needs = description.entries, []
    missing: list[str] = []
    if listed := packages_in(fmu):
        needs.append(str(listed))
        missing = [name for name in listed.required if not is_importable(name)]
    elif "resources/slavemodule.txt" in entries:
        packages, missing = python_packages(folder / "resources")
        needs.append(str(PackageList(packages, optional=[])))
    elif any(binary and binary.calls_python for binary in binaries.values()):
        needs.append("Python")
    elif flag(_abilities(description), "needsExecutionTool"):
        needs.append("the tool that made it, installed here; only --run can show if it is")
    findings.refusals += [f"it imports {name}, which is absent; install it" for name in missing]
    notes = [name for name in entries if name.startswith("documentation/externalDependencies")]
    if notes:
        needs.append(f"see {notes[0]}")
    findings.facts["Also needs"] = "; ".join(needs) or "nothing that it declares"


def _check_fmu(path: Path, name: str, folder: Path) -> Findings:
    """Examines an FMU, which it unpacks into `folder`. The user knows it by `name`."""
    description = read_description(path, name)
    unpack(path, folder, name)  # which also tests every entry's checksum
    findings = Findings(name, _describe(description), fmu_problems(path, description))
    _add_needs(findings, description, path, folder)
    has_reference = MANIFEST in description.entries
    findings.facts["Reference"] = "it has FMI-LS-REF files" if has_reference else "none"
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


def _system_facts(system: System) -> dict[str, str]:
    schedule = system.schedule
    start, stop, step = float(schedule.start), float(schedule.stop), float(schedule.step)
    facts = {
        "Components": ", ".join(system.members),
        "Connections": str(len(system.links)),
        "Time": f"{start:g} to {stop:g} s, in steps of {step:g} s",
    }
    if system.notes or system.warnings:
        facts["Notes"] = " ".join(system.notes + system.warnings)
    return facts


def _check_ssp(path: Path, folder: Path) -> Findings:
    """Examines an SSP file or folder, and each FMU in it."""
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
            data = scenario_data(description, name_of(path))
            system = resolve(Scenario.from_dict(data, origin=str(path)))
            Plan(system)  # which refuses what cannot be scheduled
        except InputError as error:
            refused = error.below(path)
        else:
            findings.facts |= _system_facts(system)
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
    """Tries each experiment that an FMU ships, or else its first steps."""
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
        file: The FMU or the SSP file, or a folder that holds an unpacked SSP file.
        run: Also try it in a child process, against its reference results if it has any.
        timeout: How many seconds a trial may take.
        work_folder: Where to unpack it, if not in the temporary folder.

    Returns:
        What it is, whether it is `valid`, whether it `can_run` here, and how its `trials` went.

    Raises:
        InputError: If the file is damaged, past a limit, or no FMU or SSP file.
    """
    path = Path(file)
    if not path.exists():
        raise InputError(path, "there is no such file")
    is_system = is_ssp(path)
    if not is_system and (path.suffix.lower() != ".fmu" or path.is_dir()):
        raise InputError(path, "only .fmu and .ssp files can be checked")
    if not 0 < timeout < math.inf:
        raise InputError("timeout", "it must be a number of seconds above 0")
    folder = new_folder(work_folder)
    try:
        files = folder / "files"
        if is_system:
            findings = _check_ssp(path, files)
            if run and findings.can_run:
                findings.trials = [try_scenario(read_ssp(path, name_of(path)), folder, timeout)]
        else:
            findings = _check_fmu(path, str(path), files)
            if run and findings.can_run:
                findings.trials = _fmu_trials(path.absolute(), folder, timeout)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
    return findings
