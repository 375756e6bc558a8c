"""Fill templates. Whatever a user typed is escaped, and never read as a template itself."""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from rnrs_geo.common.text import counted
from rnrs_geo.outputs import text as words

ASSETS = Path(__file__).parent / "assets"


def render_page(template: Path, **context: Any) -> str:
    """Render a template, which may extend "page.html" and use the filters of `words`."""
    return _environment(template.parent).get_template(template.name).render(context)


def compile_templates() -> None:
    """Prepare the report's templates before they are needed."""
    for path in ASSETS.glob("*.html"):
        _environment(ASSETS).get_template(path.name)


@cache
def _environment(folder: Path) -> jinja2.Environment:
    """Return the environment of a folder, which keeps the templates that it has compiled."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([folder, ASSETS]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        count=counted,
        rough=words.rough,
        money=words.money,
        percent=words.percent,
        distance=words.distance_text,
    )
    return environment
