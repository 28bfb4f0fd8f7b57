"""Puts the page together: the template, its scripts, the plotting library and the data."""

import base64
import hashlib
import os
from contextlib import suppress
from importlib.resources import files
from typing import BinaryIO

import jinja2
from plotly.offline import get_plotlyjs

import slipwatch
from slipwatch import Settings
from slipwatch_host.console.terminal import printable
from slipwatch_host.console.wording import counted, percent, warnings
from slipwatch_host.errors import out_of_memory
from slipwatch_host.inputs.stream import Stream
from slipwatch_host.judging.examiner import Judgement, Standard
from slipwatch_host.report import headline, payload, repairs
from slipwatch_host.report.directions import azimuths, sky_paths
from slipwatch_host.report.figures import constellations, ranked
from slipwatch_host.report.material import Material

MOST_BYTES = 9_800_000
_MARKUP_BYTES = 250_000  # the template, filled in for every satellite there is
_FEW_SATELLITES, _WORST_SHOWN = 45, 8
_SCRIPTS = ("common", "timeline", "sky", "evidence", "events", "main")


def write_page(
    stream: Stream, output: BinaryIO, settings: Settings, most_bytes: int = MOST_BYTES, standard: Standard | None = None
) -> tuple[list[str], Judgement]:
    """Returns the gist, as lines for the user, and the verdict."""
    with suppress(MemoryError):
        return _write_page(Material(stream, settings, standard), output, most_bytes)
    raise out_of_memory(stream.name)  # only here has the memory been freed


def _write_page(material: Material, output: BinaryIO, most_bytes: int) -> tuple[list[str], Judgement]:
    stream, settings, summary = material.stream, material.settings, material.summary
    systems, paths = constellations(material), sky_paths(material)
    library, script = get_plotlyjs(), "\n".join(_asset(f"{name}.js") for name in _SCRIPTS)
    blobs = {"library": payload.packed(library), "overview": payload.overview(material, paths)}
    changed = repairs.by_satellite(material.changes) if material.changes else []
    markup_bytes = _MARKUP_BYTES + repairs.ROW_BYTES * sum(len(one.rows) + repairs.HEADING_ROWS for one in changed)
    curves, stride = payload.curves(material, most_bytes - markup_bytes - sum(map(len, blobs.values())))
    judgement = material.examiner.judgement(azimuths(material, paths))
    reasons = headline.reasons(judgement)
    patterns = list(headline.patterns(material, systems))
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"printable": printable, "percent": percent, "thousands": "{:,}".format}
    page = environment.from_string(_asset("page.html")).render(
        title=os.path.basename(stream.name),
        name=stream.name,
        facts=headline.facts(material),
        grade=judgement.verdict,
        reasons=reasons,
        patterns=patterns,
        warnings=warnings(summary),
        cards=list(headline.cards(material, systems, judgement)),
        systems=systems,
        # A few satellites' chart shows as much at a glance.
        worst=ranked(systems)[:_WORST_SHOWN] if len(material.satellites) > _FEW_SATELLITES else [],
        changes=material.changes,
        changed=changed,
        settings=settings,
        version=slipwatch.__version__,
        stride=stride,
        style=_asset("page.css"),
        script=script,
        script_hashes=[base64.b64encode(hashlib.sha256(code.encode()).digest()).decode() for code in (script, library)],
        blobs=blobs | curves,
    )
    output.write(page.encode())
    return [
        f"Verdict: {judgement.verdict} ({'; '.join(reasons)})",
        f"{counted(summary.slips, 'slip')} in {counted(summary.observations, 'observation')}",
        *patterns,
        *[f"{label}: {text}" for label, text in warnings(summary)],
    ], judgement


def _asset(name: str) -> str:
    return (files("slipwatch_host.report") / "assets" / name).read_text("utf-8")
