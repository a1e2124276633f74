"""What a slave needs, read without running it: the user's modules and data, and packages.

A traced model's files are found by watching it, in `fmu/reuse/opened_files.py`, since all of its
code runs at the build. A slave may open a file in its thousandth step, or through a library's C
code, where no watching at the build would see it.
"""

import ast
import pickletools
import sys
from _compat_pickle import IMPORT_MAPPING
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from windfmu.errors import InputError
from windfmu.fmu.sources import with_imports

_PICKLE_START = b"\x80"  # from protocol 2 on
_LONGEST_NAME = 255  # characters of a text that may still be a file's name


@dataclass(frozen=True)
class SlaveNeeds:
    """All that a slave needs to run.

    Attributes:
        files: The content of the user's modules and data files, by their paths from its folder.
        packages: For each package that it must have, a file and line that ask for it.
        optional: The packages that it imports only under an `if` or a `try`.
    """

    files: dict[str, bytes]
    packages: dict[str, str]
    optional: list[str]

    def modules(self) -> set[str]:
        """The names of the user's modules, and of the packages that hold them."""
        return _module_names(self.files)


def is_importable(package: str) -> bool:
    """Whether this Python can import a top-level package."""
    return package in sys.modules or find_spec(package) is not None


def own_modules(module: str, path: Path) -> dict[str, bytes]:
    """The source of a user's module and of the neighbours that it imports, by their paths."""
    found = with_imports(module, path)
    return {name: content for name, content in found.items() if not name.startswith("windfmu/")}


def pickled_modules(content: bytes) -> set[str]:
    """The modules that a pickle names. Any other content names none."""
    modules: set[str] = set()
    if not content.startswith(_PICKLE_START):
        return modules
    memo: dict[object, object] = {}
    before_last: object = None
    last: object = None
    with suppress(ValueError):  # joblib puts raw arrays between the codes
        for code, argument, _ in pickletools.genops(content):
            if code.name == "GLOBAL":
                modules.add(str(argument).split()[0])
            elif code.name == "STACK_GLOBAL" and isinstance(before_last, str):
                modules.add(before_last)
            if code.name == "MEMOIZE":
                memo[len(memo)] = last
            elif code.name.endswith("GET"):
                before_last, last = last, memo.get(argument)
            elif code.name != "FRAME":
                before_last, last = last, argument
    return {IMPORT_MAPPING.get(name, name) for name in modules}  # protocol 2 has Python 2's names


def _module_names(files: Iterable[str]) -> set[str]:
    names = set()
    for file in files:
        if file.endswith(".py"):
            parts = file.removesuffix(".py").removesuffix("/__init__").split("/")
            names |= {".".join(parts[: length + 1]) for length in range(len(parts))}
    return names


def _imports(node: ast.AST, is_sure: bool = True) -> Iterator[tuple[str, int, bool]]:
    """Each absolute import: its module, its line, and whether no `if` or `try` guards it."""
    if isinstance(node, ast.Import):
        yield from ((alias.name, node.lineno, is_sure) for alias in node.names)
    elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
        yield node.module, node.lineno, is_sure
    for child in ast.iter_child_nodes(node):
        yield from _imports(child, is_sure and not isinstance(node, ast.If | ast.Try))


def _texts(tree: ast.AST) -> set[str]:
    constants = [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)]
    return {each for each in constants if isinstance(each, str) and len(each) <= _LONGEST_NAME}


def _is_inside(text: str) -> bool:
    path = Path(text)
    return bool(path.parts) and not path.anchor and ".." not in path.parts


def _named_files(texts: set[str], folder: Path) -> Iterator[Path]:
    """The files that texts name, alone or after the names of their folders."""
    for text in texts:
        path = folder / text
        with suppress(OSError, ValueError):  # the text is no name that this system allows
            if _is_inside(text) and path.is_file():
                yield path
            elif _is_inside(text) and path.is_dir():
                yield from _named_files(texts - {text}, path)


def _listed_files(tree: ast.AST, file: Path, folder: Path) -> Iterator[Path]:
    """The files that match the patterns of a `data_files = [...]`."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "data_files":
            for pattern in sorted(_texts(node.value)):
                matches = list(folder.glob(pattern)) if _is_inside(pattern) else []
                if not matches:
                    cause = f"data_files: {pattern} matches nothing in or below the model's folder"
                    raise InputError(f"{file}:{node.lineno}", f"{cause}; put the files there")
                for match in matches:
                    below = match.rglob("*") if match.is_dir() else [match]
                    yield from (path for path in below if "__pycache__" not in path.parts)


def _neighbours(module: str, folder: Path) -> dict[str, bytes]:
    """The source of a module in the folder, with what it imports. It is empty if there is none."""
    top = folder / module.partition(".")[0]
    if top.name in sys.stdlib_module_names or top.name == "windfmu":
        return {}
    if top.with_suffix(".py").is_file():
        return own_modules(top.name, top.with_suffix(".py"))
    if (top / "__init__.py").is_file():  # a package goes whole
        return {
            file.relative_to(folder).as_posix(): file.read_bytes() for file in top.rglob("*.py")
        }
    return {}


def needs_of(sources: dict[str, bytes], folder: Path) -> SlaveNeeds:
    """Finds all that a slave needs.

    Args:
        sources: Its modules, by their paths from the folder.
        folder: Where its data files, and the modules that its pickles name, are looked for.
    """
    files, waiting = dict(sources), sorted(sources)
    imports: list[tuple[str, str, bool]] = []  # the module, the place, and whether it is sure
    while waiting:
        name = waiting.pop(0)
        found: dict[str, bytes] = {}
        if name.endswith(".py"):
            tree = ast.parse(files[name], str(folder / name))
            asked = [(each, f"{name}:{line}", sure) for each, line, sure in _imports(tree)]
            paths = [
                *_named_files(_texts(tree), folder),
                *_named_files(_texts(tree), (folder / name).parent),  # for a module of a package
                *_listed_files(tree, folder / name, folder),
            ]
            for path in filter(Path.is_file, paths):
                found[path.relative_to(folder).as_posix()] = path.read_bytes()
        else:
            asked = [(module, name, True) for module in sorted(pickled_modules(files[name]))]
        for module, _, _ in asked:
            found |= _neighbours(module, folder)
        imports += asked
        waiting += sorted(found.keys() - files.keys())
        files = found | files
    at_hand = {*_module_names(files), *sys.stdlib_module_names, "pythonfmu", "__main__"}
    packages, optional = {}, set()
    for module, place, is_sure in reversed(imports):
        package = module.partition(".")[0]
        if package not in at_hand and is_sure:
            packages[package] = place
        elif package not in at_hand:
            optional.add(package)
    return SlaveNeeds(dict(sorted(files.items())), packages, sorted(optional - packages.keys()))
