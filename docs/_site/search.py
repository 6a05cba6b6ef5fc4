"""Search results show an excerpt, which Sphinx fetches from each page that it finds.

A page opened from disk may fetch nothing, but it may run a script. So one script holds every page.
"""

import json
from pathlib import Path

_SCRIPT = "excerpts.js"
_pages = {}


def keep(app, name, template, context, doctree):
    if name == "search":
        app.add_js_file(_SCRIPT)
    elif "body" in context:
        _pages[f"./{name}.html"] = f'<div role="main">{context["body"]}</div>'


def write(app, error):
    if not error:
        script = f"const PAGES = {json.dumps(_pages)};\n"
        script += "window.fetch = async (address) => new Response(PAGES[address]);\n"
        Path(app.outdir, "_static", _SCRIPT).write_text(script, encoding="utf-8")


def setup(app):
    app.connect("html-page-context", keep)
    app.connect("build-finished", write)
