"""Fills in the pages."""

import operator
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from srwo_ros.config.quoting import relative_url, yaml_document
from srwo_ros.core.text import printable
from srwo_ros.report.units import unit_of, with_unit

_FOLDER = Path(__file__).with_name("pages")


def render(path: Path, template: str, /, **values: Any) -> None:
    """Write what `rendered` gives."""
    path.write_text(rendered(template, **values), encoding="utf-8", errors="replace", newline="")


def rendered(template: str, /, **values: Any) -> str:
    """Every value is escaped, so that names from a bag stay text."""
    return _environment().get_template(template).render(values)


def compile_all() -> None:
    """For a process that is about to fork, so that each fork need not."""
    for name in _environment().list_templates(extensions=["html"]):
        _environment().get_template(name)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        # Folding constants takes longer than it saves in a page that is filled in once.
        optimized=False,
    )
    environment.filters.update(
        pasteable=yaml_document, printable=printable, relative_url=relative_url, unit_of=unit_of, with_unit=with_unit
    )
    environment.tests["contains"] = operator.contains
    return environment


def text_of(name: str) -> str:
    """A file that goes into the pages as it is."""
    return (_FOLDER / name).read_text(encoding="utf-8")
