"""An MkDocs hook that brings into the site what the pages link to outside docs/.

A page links to a file of the repository by its relative path, which works wherever the Markdown is
read. The site holds only docs/, so each such file or folder gets a page under repository/, and the
link leads there. A link to something that does not exist stays as it is, and MkDocs reports it.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

# The path of an inline link, without its anchor. A full address has a colon, and does not match.
LINK_PATH = re.compile(r"(?<=\]\()[^()#:\s]+(?=[)#])")
FENCE = "`" * 6  # longer than any fence inside a file that is shown


class _Collector:
    """Redirects the links of pages, and adds the pages that they then lead to."""

    def __init__(self, files: Files, config: MkDocsConfig) -> None:
        self.files = files
        self.config = config
        self.docs = Path(config.docs_dir).resolve()
        self.root = self.docs.parent

    def redirected(self, source: Path) -> str:
        """The text of a Markdown file, with its links as they must be in the site."""
        folder_in_site = posixpath.dirname(self._address(source))

        def new_path(link: re.Match[str]) -> str:
            target = (source.parent / link[0]).resolve()
            if not target.exists() or not target.is_relative_to(self.root):
                return link[0]
            if not target.is_relative_to(self.docs):
                self._add_page(target)
            return posixpath.relpath(self._address(target), folder_in_site or ".")

        return LINK_PATH.sub(new_path, source.read_text(encoding="utf-8"))

    def _address(self, path: Path) -> str:
        """Where a file or folder of the repository lies among the site's sources."""
        if path.is_relative_to(self.docs):
            return path.relative_to(self.docs).as_posix()
        name = path.relative_to(self.root).as_posix()
        # MkDocs leaves out folders whose names begin with a dot, such as .ci.
        return f"repository/{name.lstrip('.').removesuffix('.md')}.md"

    def _add_page(self, path: Path) -> None:
        address = self._address(path)
        if self.files.get_file_from_path(address):
            return
        page = File.generated(self.config, address, content="")
        self.files.append(page)  # before its text is made, since that may link back to it
        page.content_string = self._page_text(path)

    def _page_text(self, path: Path) -> str:
        if path.suffix == ".md":
            return self.redirected(path)
        if path.is_dir():
            language, text = "text", _listing(path)
        else:
            language, text = path.suffix.lstrip("."), path.read_text(encoding="utf-8")
        name = path.relative_to(self.root).as_posix()
        return f"# `{name}`\n\n{FENCE}{language}\n{text}\n{FENCE}\n"


def _listing(folder: Path) -> str:
    files = (path.relative_to(folder) for path in sorted(folder.rglob("*")) if path.is_file())
    return "\n".join(path.as_posix() for path in files if "__pycache__" not in path.parts)


def on_files(files: Files, config: MkDocsConfig) -> None:
    collector = _Collector(files, config)
    for page in list(files.documentation_pages()):
        page.content_string = collector.redirected(collector.docs / page.src_uri)
