"""Fills in the pages."""

import operator
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from srwo_ros.config.quoting import relative_url
from srwo_ros.core.text import printable
from srwo_ros.report.units import unit_of, with_unit

_FOLDER = Path(__file__).with_name("pages")


def render(path: Path, template: str, functions: Mapping[str, Callable[..., Any]], /, **values: Any) -> None:
    """Write what `rendered` gives."""
    path.write_text(rendered(template, functions, **values), encoding="utf-8", errors="replace", newline="")


def rendered(template: str, functions: Mapping[str, Callable[..., Any]], /, **values: Any) -> str:
    """Every value is escaped, so that names from a bag stay text. `functions` are the template's filters."""
    environment = Environment(
        loader=FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        functions, printable=printable, relative_url=relative_url, unit_of=unit_of, with_unit=with_unit
    )
    environment.tests["contains"] = operator.contains
    return environment.get_template(template).render(values)


def text_of(name: str) -> str:
    """A file that goes into the pages as it is."""
    return (_FOLDER / name).read_text(encoding="utf-8")
