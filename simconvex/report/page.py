"""The report, the index and a notebook's card. Templates escape all text, and load nothing."""

import base64
import functools
from typing import Any
from urllib.parse import quote

import jinja2

from simconvex.report import answer_grounds, answer_summary, plan_text, summary, text, trade_off
from simconvex.report.drawing import Figure
from simconvex.report.effects_text import effects_table
from simconvex.report.figures import LARGEST_SAVING, crn_saving, draw_all
from simconvex.results.answer import Answer
from simconvex.results.diagnosis import Diagnosis, installed_versions
from simconvex.results.trade_off import TradeOff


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
        "point": text.point_text,
        "words": text.verdict_words,
        "link": quote,
        "png": lambda content: "data:image/png;base64," + base64.b64encode(content).decode(),
    }
    return environment


def report_page(diagnosis: Diagnosis, figures: dict[str, Figure]) -> str:
    return _templates().get_template("report.html").render(_context(diagnosis, figures))


def answer_page(answer: Answer, figures: dict[str, Figure]) -> str:
    diagnosis = answer.diagnosis
    witness = draw_all(diagnosis, ("witness",)) if diagnosis and diagnosis.witness else {}
    return (
        _templates()
        .get_template("answer.html")
        .render(
            a=answer,
            headline=answer_summary.headline(answer),
            warnings=answer_summary.warnings(answer),
            main=list(answer_summary.main_rows(answer)),
            alternatives=answer.alternatives and plan_text.alternatives_table(answer),
            caption=plan_text.alternatives_caption(answer),
            extras=answer_summary.extra_rows(answer),
            grounds=list(answer_grounds.rows(answer)),
            pictures={name: figure.png for name, figure in (figures | witness).items()},
            versions=installed_versions(),
        )
    )


def trade_off_page(result: TradeOff, figures: dict[str, Figure]) -> str:
    return (
        _templates()
        .get_template("trade_off.html")
        .render(
            result=result,
            headline=trade_off.headline(result),
            table=trade_off.table(result),
            facts=trade_off.facts(result),
            picture=figures["trade_off"].png,
            versions=installed_versions(),
        )
    )


def notebook_card(diagnosis: Diagnosis) -> str:
    main = "witness" if diagnosis.witness else "surrogate" if diagnosis.surrogate else "probability"
    context = _context(diagnosis, draw_all(diagnosis, (main,)))
    return _templates().get_template("card.html").render(context)


def index_page(rows: list[dict[str, Any]]) -> str:
    return _templates().get_template("index.html").render(rows=rows)


def _context(diagnosis: Diagnosis, figures: dict[str, Figure]) -> dict[str, Any]:
    details = diagnosis.details
    return {
        "d": diagnosis,
        "headline": summary.headline(diagnosis),
        "choices": details.subject.choices,
        "shape": "concave" if diagnosis.maximize else "convex",
        "logs": details.subject.region.logs,
        "output": summary.labels(diagnosis)[1],
        "facts": list(summary.facts(diagnosis, points=False)),
        "wider": list(summary.wider_rows(diagnosis, details.commands)),
        "next_steps": list(summary.next_steps(diagnosis, details.commands)),
        "pictures": {name: figure.png for name, figure in figures.items()},
        "effects": effects_table(details.effects),
        "saving": crn_saving(diagnosis),
        "largest_saving": LARGEST_SAVING,
        "evidence": details.evidence,
        "reproduce": details.commands.reproduce if details.commands else details.program,
        "versions": details.versions,
    }
