"""The package's templates. HTML is escaped, and shell words go through the filter `quote`."""

import shlex

import jinja2

from .. import __version__

TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("pysupereasy"),
    autoescape=jinja2.select_autoescape(["html"]),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
TEMPLATES.filters["quote"] = shlex.quote
TEMPLATES.globals["version"] = __version__
