"""The overview's page. It is plain HTML and SVG, without a script."""

from collections.abc import Mapping
from importlib.resources import files

import jinja2

import slipwatch
from slipwatch_host.console.terminal import printable
from slipwatch_host.console.wording import counted
from slipwatch_host.overview import charts, formats
from slipwatch_host.overview.rows import Row
from slipwatch_host.overview.season import Season, date_of


def page(rows: list[Row], season: Season, limits: Mapping[str, float]) -> str:
    axis = charts.Axis(season.days) if season.days else None
    facts = [counted(len(season.stations), "station"), counted(len(rows), "file")]
    if season.days:
        facts.append(f"{date_of(season.days[0])} to {date_of(season.days[-1])}, in GPS time")
    numbers = {id(row): number for number, row in enumerate(rows)}
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"printable": printable, "cells": formats.cells, "anchor": lambda row: numbers[id(row)]}
    environment.filters["brief"] = lambda value: f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    return environment.from_string(_asset("overview", "page.html")).render(
        facts=facts,
        season=season,
        axis=axis,
        calendar=[(station, charts.calendar_row(station, axis)) for station in season.stations] if axis else [],
        trends=list(charts.trends(season, axis, limits)) if axis else [],
        headings=[heading for heading, _ in formats.COLUMNS.values()],
        version=slipwatch.__version__,
        style=_asset("report", "page.css") + _asset("overview", "page.css"),
    )


def _asset(part: str, name: str) -> str:
    return (files(f"slipwatch_host.{part}") / "assets" / name).read_text("utf-8")
