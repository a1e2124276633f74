"""An MkDocs hook that puts each command's `--help` where a page has the marker."""

from typing import Any

import typer

from windfmu.cli import app

MARKER = "<!-- The site shows each command's help here. -->"
WIDTH = 78  # characters; what fits the site's column of text


def _help_sections() -> str:
    program: Any = typer.main.get_command(app)
    top = program.context_class(program, info_name="windfmu", terminal_width=WIDTH)
    contexts = [top]
    for name, command in program.commands.items():
        contexts.append(command.context_class(command, info_name=name, parent=top))
    return "\n\n".join(
        f"## {context.command_path}\n\n```text\n{context.get_help()}\n```" for context in contexts
    )


def on_page_markdown(markdown: str, **_: object) -> str:
    if MARKER not in markdown:
        return markdown
    return markdown.replace(MARKER, _help_sections())
