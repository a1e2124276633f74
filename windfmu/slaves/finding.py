"""Tells a plain pythonfmu slave from a traced model, without running either."""

import ast
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from windfmu.errors import InputError, suggest
from windfmu.fmu.sources import blaming, builtin_models, split_reference
from windfmu.interpreter import PROCESS_LOCK

from .excerpt import excerpt
from .manifest import PackageList
from .needs import SlaveNeeds, needs_of, own_modules

_BASE = "Fmi2Slave"


@dataclass(frozen=True)
class SlaveSource:
    """A plain pythonfmu slave, with all that it needs.

    Attributes:
        name: Its class's name.
        path: The file that defines it.
        needs: Its files, that one among them, and its packages.
    """

    name: str
    path: Path
    needs: SlaveNeeds

    def packages(self) -> PackageList:
        """The packages that it needs."""
        return PackageList(sorted(self.needs.packages), self.needs.optional)

    def modules(self) -> list[str]:
        """The names of its modules. The first is that of its own file."""
        own = _module_name(self.path)
        return [own, *sorted(self.needs.modules() - {own} - sys.stdlib_module_names)]


def is_slave_class(model: type) -> bool:
    """Whether a class derives from pythonfmu's `Fmi2Slave`."""
    return any(base.__name__ == _BASE for base in model.__mro__[1:])


def _module_name(path: Path) -> str:
    is_free = path.stem.isidentifier() and path.stem not in {*sys.stdlib_module_names, "windfmu"}
    return path.stem if is_free else "windfmu_slave"


def _base_names(definition: ast.ClassDef) -> set[str]:
    return {ast.unparse(base).rpartition(".")[2] for base in definition.bases}


def _descendants(roots: Iterable[str], trees: Iterable[ast.Module]) -> set[str]:
    """The names of some classes, of their subclasses, and those that they are imported as."""
    parents: list[tuple[str, set[str]]] = []
    for tree in trees:
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                parents.append((node.name, _base_names(node)))
            elif isinstance(node, ast.alias) and node.asname:
                parents.append((node.asname, {node.name}))
    names = set(roots)
    while new := {name for name, bases in parents if bases & names} - names:
        names |= new
    return names


def _chosen(path: Path, name: str, sources: dict[str, bytes]) -> list[str]:
    """The slaves that a reference to a file means. Traced models in it come first."""
    trees = {file: ast.parse(content) for file, content in sources.items()}
    classes = [node for node in trees[path.name].body if isinstance(node, ast.ClassDef)]
    slave_names = _descendants([_BASE], trees.values())
    slaves = [each for each in classes if each.name in slave_names]
    names = [each.name for each in slaves]
    if name in names:
        return [name]
    traced = _descendants(["Component", *builtin_models()], trees.values()) - slave_names
    if not slaves or any(each.name in traced for each in classes):
        return []
    if name:
        raise InputError(path, f"it defines no model {name}; {suggest(name, names)}")
    bases = {base for each in slaves for base in _base_names(each)}
    return [each for each in names if each not in bases and not each.startswith("_")]


def _in_file(path: Path, name: str) -> list[SlaveSource]:
    module = _module_name(path)
    with blaming(path), PROCESS_LOCK:  # CPython 3.11's parser fails in two threads at once
        sources = own_modules(module, path)
        sources[path.name] = sources.pop(f"{module}.py", b"") or path.read_bytes()
        if not any(_BASE.encode() in content for content in sources.values()):
            return []
        names = _chosen(path, name, sources)
        return [SlaveSource(each, path, needs_of(sources, path.parent)) for each in names]


def _of_class(model: type) -> SlaveSource:
    """The source of a class: its file if that is a module, and else an excerpt."""
    file = getattr(sys.modules.get(model.__module__), "__file__", None)
    if file and model.__module__ == Path(file).stem and model.__qualname__ == model.__name__:
        for source in _in_file(Path(file), model.__name__):
            return source
    with PROCESS_LOCK:
        path, content = excerpt(model)
        if path.suffix != ".py" or not path.is_file():
            path = Path("cell.py")
        return SlaveSource(model.__name__, path, needs_of({path.name: content}, path.parent))


def find_slaves(reference: str | type) -> list[SlaveSource]:
    """The plain slaves that a reference stands for. It is empty for any other kind of model.

    Args:
        reference: A class, or "NAME", "FILE.py" or "FILE.py:NAME".
    """
    if isinstance(reference, type):
        return [_of_class(reference)] if is_slave_class(reference) else []
    path, name = split_reference(reference)
    if path is None or not path.is_file():
        return []
    return _in_file(path, name)


def find_slave(reference: str | type) -> SlaveSource | None:
    """The one plain slave that a reference stands for, or None for any other kind of model."""
    found = find_slaves(reference)
    if len(found) > 1:
        names = ", ".join(each.name for each in found)
        example = f"{found[0].path.name}:{found[-1].name}"
        raise InputError(found[0].path, f"it defines {names}; name one, as in {example}")
    return found[0] if found else None
