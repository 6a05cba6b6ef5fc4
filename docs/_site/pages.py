"""The README is the front page and gives the navigation, and no page may load from the network."""

import re
from pathlib import Path
from shutil import copyfile

from sphinx.util import logging

_LINK = re.compile(r"\[`?(.+?)`?\]\(([^)#]+)\.md\)")
# What a browser fetches unasked. A link that the reader may follow is not among them.
_REMOTE = re.compile(
    r"""(?:<\w[^<>]*\s(?:src|srcset|data|poster)=|<link\s[^<>]*href=|url\(|@import\s)"""
    r"""\s*["']?((?:https?:)?//[^\s"')>]+)"""
)


def add_navigation(app, name, source):
    """A group for each row of the README's table of pages, and then one for the models."""
    if name != app.config.root_doc:
        return
    groups = dict(re.findall(r"^\| ([A-Z][a-z ]+) \| (\[.*) \|$", source[0], re.M))
    groups["Models"] = " ".join(re.findall(r"^\| (\S+\(docs/models/\S+)", source[0], re.M))
    for caption, links in sorted(groups.items(), key=lambda group: group[0] == "Credits"):
        entries = "".join(f"{title} <{page}>\n" for title, page in _LINK.findall(links))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```\n"


def finish(app, error):
    if error:
        return
    site = Path(app.outdir)
    copyfile(site / f"{app.config.root_doc}.html", site / "index.html")
    for file in [*site.rglob("*.html"), *site.rglob("*.css")]:
        for address in _REMOTE.findall(file.read_text(encoding="utf-8")):
            logging.getLogger(__name__).warning("%s loads %s from the network", file, address)


def setup(app):
    app.connect("source-read", add_navigation)
    app.connect("build-finished", finish)
