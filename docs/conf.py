"""Sphinx's settings for the manual, which `make docs` builds. Nothing here needs a network."""

import sys
from pathlib import Path

from riskengine.version import __version__

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = html_title = "riskengine"
release = __version__
extensions = ["myst_parser", "references"]
exclude_patterns = ["_site"]

myst_heading_anchors = 4
# Quotes and double hyphens are typed as they stand.
smartquotes = False
highlight_language = "none"
toc_object_entries = False
maximum_signature_line_length = 80

html_theme = "furo"
html_static_path = ["_site/manual.css"]
html_css_files = ["manual.css"]
html_copy_source = html_show_copyright = html_domain_indices = False
# A page opened from disk may not fetch the others.
html_show_search_summary = False
