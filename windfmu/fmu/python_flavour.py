"""The files of a python FMU: pythonfmu's binaries and package, and the model's own source."""

import ast
import json
from collections.abc import Container, Mapping
from importlib.util import decode_source
from pathlib import Path
from typing import Any

from windfmu.errors import InputError

from .compiler import package_folder
from .sources import ModelSource, parse, with_imports
from .templating import render


def _redirected(node: ast.Import | ast.ImportFrom, package: str, roots: Container[str]) -> str:
    """An import statement, with the embedded modules taken from inside `package`."""
    if isinstance(node, ast.ImportFrom):
        inside = not node.level and (node.module or "").partition(".")[0] in roots
        return ast.unparse(node).replace("from ", f"from {package}." if inside else "from ", 1)
    statements = []
    for alias in node.names:
        root = alias.name.partition(".")[0]
        if root not in roots:
            statements.append(f"import {ast.unparse(alias)}")
        elif alias.asname:
            statements.append(f"import {package}.{ast.unparse(alias)}")
        else:
            statements.append(f"import {package}.{alias.name} as _; from {package} import {root}")
    return "; ".join(statements)


def _relocated(source: bytes, package: str, roots: Container[str]) -> bytes:
    """A module's source for its place in the FMU. Every line keeps its number."""
    text = decode_source(source)
    lines = text.encode().split(b"\n")
    imports = [n for n in ast.walk(parse(text)) if isinstance(n, ast.Import | ast.ImportFrom)]
    for node in sorted(imports, key=lambda n: (n.lineno, n.col_offset), reverse=True):
        if (statement := _redirected(node, package, roots)) != ast.unparse(node):
            first, last = node.lineno - 1, (node.end_lineno or node.lineno) - 1
            line = lines[first][: node.col_offset] + statement.encode()
            lines[first : last + 1] = [line + lines[last][node.end_col_offset :]]
            lines[first + 1 : first + 1] = [b""] * (last - first)
    return b"\n".join(lines)


def python_files(source: ModelSource, recipe: Mapping[str, Any]) -> dict[str, bytes]:
    if source.foreign_imports:
        raise InputError(
            source.foreign_imports[0],
            "the python flavour can embed only the standard library, windfmu.component, "
            "windfmu.models and files beside the model; drop the import, or use the native flavour",
        )
    # FMUs in one process share sys.modules, so the names have to differ when the content does.
    package = "windfmu_" + recipe["guid"].strip("{}").replace("-", "")[:16]
    modules = source.files | with_imports("windfmu.fmu.slave", None)[0]
    roots = {Path(path).parts[0].removesuffix(".py") for path in modules}
    files = {
        f"resources/{package}/{folder.as_posix()}/__init__.py".replace("/./", "/"): b""
        for path in modules
        for folder in Path(path).parents
    }
    for path, content in modules.items():
        files[f"resources/{package}/{path}"] = _relocated(content, package, roots)

    pythonfmu = package_folder("pythonfmu")
    for module in pythonfmu.glob("*.py"):
        files[f"resources/pythonfmu/{module.name}"] = module.read_bytes()
    for pattern in ("*/*.so", "*/*.dll", "*/*.dylib"):
        for library in (pythonfmu / "resources" / "binaries").glob(pattern):
            name = f"binaries/{library.parent.name}/{source.name}{library.suffix}"
            files[name] = library.read_bytes()
    texts = {
        "resources/slavemodule.txt": f"{package}_entry",
        f"resources/{package}_entry.py": render(
            "entry.py.j2", package=package, module=source.module
        ),
        "resources/model.json": json.dumps(
            {"module": source.module, "class": source.name, **recipe}, indent=2, sort_keys=True
        ),
        "documentation/externalDependencies.txt": render("externalDependencies.txt"),
    }
    return files | {name: text.encode() for name, text in texts.items()}
