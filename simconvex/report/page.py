"""The report, the index and a notebook's card. Templates escape all text, and load nothing."""

import base64
import functools
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

import jinja2

from simconvex.report import summary
from simconvex.report.drawing import image_bytes
from simconvex.report.figures import LARGEST_SAVING, crn_saving, draw_all

if TYPE_CHECKING:
    from simconvex.results.diagnosis import Diagnosis


@functools.cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("simconvex.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": lambda value, digits=3: "" if value is None else f"{value:.{digits}g}",
        "count": lambda value: "" if value is None else f"{value:,.0f}",
        "point": summary.point_text,
        "words": summary.verdict_words,
        "chance": summary.chance,
        "link": quote,
        "png": lambda content: "data:image/png;base64," + base64.b64encode(content).decode(),
    }
    return environment


def report_page(diagnosis: "Diagnosis", pictures: dict[str, bytes]) -> str:
    return _templates().get_template("report.html").render(_context(diagnosis, pictures))


def notebook_card(diagnosis: "Diagnosis") -> str:
    main = "witness" if diagnosis.witness else "surrogate" if diagnosis.surrogate else "probability"
    figures = draw_all(diagnosis, (main,))
    pictures = {name: image_bytes(figure, "png") for name, figure in figures.items()}
    return _templates().get_template("card.html").render(_context(diagnosis, pictures))


def index_page(rows: list[dict[str, Any]]) -> str:
    return _templates().get_template("index.html").render(rows=rows)


def _context(diagnosis: "Diagnosis", pictures: dict[str, bytes]) -> dict[str, Any]:
    facts: list[tuple[str, str]] = []
    for label, text in summary.facts(diagnosis):
        if label:
            facts.append((label, text.partition(":")[0] if label == "Witness" else text))
        elif facts[-1][0] != "Witness":  # Its points get a table of their own.
            facts[-1] = facts[-1][0], f"{facts[-1][1]}; {text}"
    return {
        "d": diagnosis,
        "shape": "concave" if diagnosis.maximize else "convex",
        "output": summary.labels(diagnosis)[1],
        "facts": facts,
        "next_steps": list(summary.next_steps(diagnosis, diagnosis._same_problem)),
        "pictures": pictures,
        "saving": crn_saving(diagnosis),
        "largest_saving": LARGEST_SAVING,
        "evidence": diagnosis._evidence,
        "reproduce": diagnosis._command or diagnosis._reproduce,
        "versions": diagnosis._versions,
    }
