"""What the Python code inside an FMU imports, read without running it."""

import ast
from collections.abc import Iterable


def imported_names(nodes: Iterable[ast.AST]) -> set[str]:
    """The top-level packages that these statements import by an absolute name."""
    names: list[str] = []
    for node in nodes:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names.append(node.module)
    return {name.partition(".")[0] for name in names}
