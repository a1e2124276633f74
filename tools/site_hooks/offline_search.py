"""An MkDocs hook that lets the search work in a site that is opened from the disk.

The theme searches in a web worker, and browsers start no worker from a `file:` address. The theme's
`offline` plugin gets round that with a script from the network. This hook replaces that script
with one that carries the worker's source, and starts the worker from memory.
"""

import json
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig

SCRIPT = "assets/javascripts/offline_search.js"
TEMPLATE = Path(__file__).with_suffix(".js")


def on_config(config: MkDocsConfig) -> None:
    config.extra["polyfills"] = [SCRIPT]


def on_post_build(config: MkDocsConfig) -> None:
    site = Path(config.site_dir)
    (worker,) = site.glob("assets/javascripts/workers/search.*.min.js")
    source = json.dumps(worker.read_text(encoding="utf-8"))
    script = TEMPLATE.read_text(encoding="utf-8").replace("WORKER_SOURCE", source)
    (site / SCRIPT).write_text(script, encoding="utf-8")
