"""The templates in publishing/html/. They escape all text, which may come from a user's file."""

import jinja2
from markupsafe import Markup

from spdm_core.publishing.resources.assets import asset_text

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("spdm_core.publishing", "html"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals["asset"] = lambda name: Markup(asset_text(name))


def rendered(template: str, /, **values: object) -> Markup:
    return Markup(_TEMPLATES.get_template(f"{template}.html").render(values))
