"""How Sphinx turns these pages, and the docstrings, into a site. `scripts/docs` runs it."""

import hcfast

project = "hcfast"
release = hcfast.__version__
copyright = "the hcfast authors"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
templates_path = ["_templates"]
exclude_patterns = ["_templates"]
html_theme = "furo"
html_title = "hcfast"

# Headings get the anchors that they have when a page is read as plain Markdown.
myst_heading_anchors = 3
# A name in single backticks links to its page, if it has one.
default_role = "py:obj"
# The docstrings give the types, in shorter words than the annotations.
autodoc_typehints = "none"
# Names that share a description stay together, and attributes are laid out as parameters are.
napoleon_use_param = False
napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]
# Quotes are code here, so only dashes are typeset.
smartquotes_action = "D"


def skip_foreign_members(app, what, name, member, skip, options):
    """Leaves out the methods that the estimators have from scikit-learn."""
    is_foreign = str(getattr(member, "__module__", "")).startswith("sklearn")
    return True if is_foreign else None


def hide_private_signature(app, what, name, member, options, signature, returns):
    """A class with private fields is made by a function, never by its user."""
    return ("", returns) if signature and ", _" in signature else None


def setup(app):
    app.connect("autodoc-process-signature", hide_private_signature)
    app.connect("autodoc-skip-member", skip_foreign_members)
