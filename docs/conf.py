"""The manual as a site: python -m sphinx -W -E -c docs . build/manual

Its source is the repository's root, so that a link which works there works on the site too.
"""

import sys
from pathlib import Path

from abm.version import VERSION

sys.path.insert(0, str(Path(__file__).with_name("_site")))

project = "labor-abm"
release = VERSION
extensions = ["myst_parser", "sphinx.ext.autodoc", "equations", "pages", "reference", "search"]

root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**.md", "abm/**/NOTICE.md"]
exclude_patterns = [".*", "build", "runs"]  # large, and not worth walking

myst_enable_extensions = ["deflist", "dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
smartquotes = False  # it would make a dash of an option's two hyphens
highlight_language = "text"

default_role = "code"
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
autodoc_preserve_defaults = True
autodoc_typehints = "none"
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"labor-abm {VERSION}"
html_static_path = ["_site/static"]
html_css_files = ["manual.css"]
html_math_renderer = "mathml"
html_copy_source = False
html_show_copyright = False
html_use_index = html_domain_indices = False
