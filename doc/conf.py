"""Sphinx settings."""

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml

import sklearn_sbm

project = "sklearn-sbm"
copyright = "2026, the sklearn-sbm developers"
release = sklearn_sbm.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "_templates", "results"]
templates_path = ["_templates"]
default_role = "literal"

autodoc_typehints = "none"
numpydoc_show_class_members = False
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "auto_examples",
    "ignore_pattern": r"demo\.py",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "write_computation_times": False,
    "ignore_repr_types": r"matplotlib\.(axes|text)",
}

html_theme = "furo"
html_title = "sklearn-sbm"
html_static_path = ["_static"]
html_css_files = ["tables.css"]
html_math_renderer = "mathml"


def write_mathml(translator, node):
    """Render equations at build time, so that the pages need no network."""
    block = isinstance(node, nodes.math_block)
    markup = tex2mathml(node.astext().strip(), as_block=block)
    # Browsers leave no space after the name of a function, as in "log n".
    markup = markup.replace(
        "<mo>&ApplyFunction;", '<mo rspace="0.17em">&ApplyFunction;'
    )
    translator.body.append(f"<p>{markup}</p>" if block else markup)
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
