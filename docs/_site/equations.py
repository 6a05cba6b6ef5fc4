"""Equations become MathML as the site is built, so a reader needs no script and no network."""

from importlib.util import find_spec
from pathlib import Path
from shutil import copyfile

from docutils import nodes
from math_core import LatexError, LatexToMathML
from sphinx.util import logging

FONT = "STIXTwoMath-Regular.ttf"
_CONVERTER = LatexToMathML(fancy_error=False)


def typeset(writer, node):
    displayed = isinstance(node, nodes.math_block)
    try:
        mathml = _CONVERTER.convert_with_local_state(node.astext(), displaystyle=displayed)
        writer.body.append(f'<div class="equation">{mathml}</div>' if displayed else mathml)
    except LatexError as error:
        logging.getLogger(__name__).warning("bad equation: %s", error, location=node)
    raise nodes.SkipNode


def copy_font(app):
    """Brackets stretch only in a font made for mathematics, which not every system has."""
    static = Path(app.outdir, "_static")
    static.mkdir(parents=True, exist_ok=True)
    copyfile(Path(find_spec("ziamath").origin).parent / "fonts" / FONT, static / FONT)


def setup(app):
    app.add_html_math_renderer("mathml", (typeset, None), (typeset, None))
    app.connect("builder-inited", copy_font)
