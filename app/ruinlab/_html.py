"""The templates of HTML pages. Whatever is put into them is escaped."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from ruinlab_core.values.canonical import as_written

templates = Environment(
    loader=PackageLoader("ruinlab", "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
templates.filters |= {"thousands": "{:,}".format, "as_written": as_written}
