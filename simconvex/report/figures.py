"""The pictures of a verdict's evidence."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator
from scipy.special import stdtrit

from convexity_detector.thresholds import PASS_PROBABILITY
from convexity_detector.verdict.evidence import Evidence, Profile, chord_ends
from convexity_detector.verdict.witness import Witness
from problems.arrays import Floats
from problems.regions.logarithms import Logarithms
from simconvex.report.drawing import BLUE, GREEN, GREY, ORANGE, RED, Figure, literal, panels
from simconvex.report.effects_figure import draw_effects
from simconvex.report.effects_text import told_outputs
from simconvex.report.summary import labels
from simconvex.report.surrogate_figure import draw_surrogate, in_logarithms
from simconvex.results.diagnosis import Diagnosis

LARGEST_SAVING = 1e6


def draw_all(diagnosis: Diagnosis, only: tuple[str, ...] | None = None) -> dict[str, Figure]:
    evidence, surrogate = diagnosis.details.evidence, diagnosis.surrogate
    witness, (names, output) = diagnosis.witness or diagnosis.minor_witness, labels(diagnosis)
    drawings: dict[str, Callable[[], Figure]] = {}
    if diagnosis.history and diagnosis.history[-1].replications > 1:
        drawings["probability"] = partial(_probability, diagnosis)
    if witness is not None:
        drawings["witness"] = partial(_witness, diagnosis, witness, output)
    if evidence is not None:
        drawings["design"] = partial(_design, diagnosis, evidence, names, output)
    if told_outputs(diagnosis.details.effects):
        drawings["effects"] = partial(draw_effects, diagnosis)
    if surrogate is not None:
        drawings["surrogate"] = partial(draw_surrogate, surrogate, names, output)
    if evidence is not None and crn_saving(diagnosis):
        drawings["crn"] = partial(_crn, evidence)
    return {name: draw() for name, draw in drawings.items() if name in (only or drawings)}


def crn_saving(diagnosis: Diagnosis) -> float | None:
    """How many times the runs independent sampling would need, at the median chord."""
    evidence = diagnosis.details.evidence
    if evidence is None or not diagnosis.crn or not (noisy := evidence.unshared_errors > 0).any():
        return None
    unshared = evidence.unshared_errors[noisy]
    shared = np.maximum(evidence.gap_errors[noisy], unshared / LARGEST_SAVING**0.5 / 2)
    return float(np.median((unshared / shared) ** 2))


def _margin(errors: Floats | float, replications: int) -> Floats:
    return stdtrit(max(replications - 1, 1), 0.975) * errors


def _on(replications: int) -> str:
    return f" ({replications:,} replications)" if replications > 1 else ""


def _probability(diagnosis: Diagnosis) -> Figure:
    figure, (axes,) = panels(1, 1, (8.8, 2.3))
    looks = list(diagnosis.history)
    if diagnosis.details.evidence is not None:
        looks[:0] = diagnosis.details.evidence.early_looks(
            looks[0].replications, diagnosis.tolerance or 0
        )
    counts, values, margins = np.array(
        [(step.replications, step.value, step.half_width) for step in looks]
    ).T
    low, high = (values - margins).clip(0, 1), (values + margins).clip(0, 1)
    axes.fill_between(counts, low, high, color=BLUE, alpha=0.2, linewidth=0, label="95% band")
    axes.errorbar(
        counts, values, [values - low, high - values], fmt="o-", color=BLUE, label="on the design"
    )
    if diagnosis.witness is not None:
        axes.plot(
            counts[-1],
            diagnosis.probability or 0,
            "X",
            color=RED,
            markersize=9,
            label="with the witness",
        )
    axes.axhline(PASS_PROBABILITY, color=GREY, linestyle="--", linewidth=1, label="needed to pass")
    axes.set(xscale="log", ylim=(-0.05, 1.05), xlim=(counts[0] / 1.5, counts[-1] * 1.5))
    axes.set(xlabel="replications of each design point", ylabel="probability")
    axes.set_xticks(counts, [f"{count:,.0f}" for count in counts])
    axes.xaxis.set_minor_locator(NullLocator())
    figure.legend(loc="outside right center", frameon=False)
    return figure


def _witness(diagnosis: Diagnosis, witness: Witness, output: str) -> Figure:
    figure, (along, above) = panels(2, 2, (4.4, 3.2))
    sign, at = -1.0 if diagnosis.maximize else 1.0, 1 - witness.weights.max()
    ends, margin = (
        chord_ends(witness) @ witness.values,
        _margin(witness.standard_error, witness.replications),
    )
    profile: Profile | None = None
    if diagnosis.details.evidence is not None and witness is diagnosis.witness:
        profile = diagnosis.details.evidence.profile
    for axes, (left, right) in ((along, ends), (above, (0.0, 0.0))):
        axes.plot([0, 1], [left, right], "o--", color=GREY, label="the chord")
        if profile is not None:
            heights = left + (right - left) * profile.positions + sign * profile.gaps
            errors = _margin(profile.errors, profile.replications)
            places, curve = np.r_[0, profile.positions, 1], np.r_[left, heights, right]
            axes.plot(places, curve, color=BLUE, linewidth=1.2)
            axes.fill_between(places, left + (right - left) * places, curve, color=BLUE, alpha=0.1)
            label = literal(output) + _on(profile.replications)
            axes.errorbar(
                profile.positions, heights, errors, fmt=".", color=BLUE, capsize=2, label=label
            )
        height = left + (right - left) * at + sign * witness.gap
        if profile is None:
            axes.fill([0, at, 1], [left, height, right], color=RED, alpha=0.1)
        label = "the witness" + _on(witness.replications)
        axes.errorbar(at, height, margin, fmt="o", color=RED, capsize=4, zorder=5, label=label)
        axes.set_xlabel("position along the chord")
    if witness is diagnosis.minor_witness:
        above.axhline(
            sign * (diagnosis.tolerance or 0), color=ORANGE, linewidth=1, label="tolerance"
        )
    along.set_ylabel(literal(output))
    above.set_ylabel(f"{literal(output)} less the chord")
    figure.legend(
        *above.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    return figure


def _design(diagnosis: Diagnosis, evidence: Evidence, names: list[str], output: str) -> Figure:
    figure, (where, gaps) = panels(2, 2, (4.4, 3.3))
    order = np.argsort(-evidence.gaps, kind="stable")
    logs = diagnosis.details.subject.region.logs
    _design_points(where, evidence, evidence.inner[order[0]], names, output, logs)
    varying = np.flatnonzero(np.ptp(evidence.points, axis=0))
    if diagnosis.witness is not None and len(varying) == 2:
        tips: Floats = chord_ends(diagnosis.witness) @ logs.taken(diagnosis.witness.points)
        chord = logs.undone(tips)[:, varying]
        where.plot(chord[:, 0], chord[:, 1], color=RED, label="the witness's chord")
    margins = _margin(evidence.gap_errors, evidence.replications)[order]
    ranks = 1 + np.arange(len(order))
    gaps.errorbar(ranks, evidence.gaps[order], margins, fmt=".", color=BLUE, elinewidth=1)
    gaps.plot(1, evidence.gaps[order[0]], "o", color=RED, markerfacecolor="none", markersize=11)
    gaps.axhline(0, color=GREY, linewidth=0.8)
    if diagnosis.witness is None:
        gaps.axhline(diagnosis.tolerance or 0, color=ORANGE, linewidth=1, label="tolerance")
    gaps.set_xlabel("points between others, worst first")
    gaps.set_ylabel(f"gap {'below' if diagnosis.maximize else 'above'} the others' envelope")
    gaps.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def _design_points(
    axes: Axes, evidence: Evidence, worst: int, names: list[str], output: str, logs: Logarithms
) -> None:
    varying = np.flatnonzero(np.ptp(evidence.points, axis=0))
    places, titles = evidence.points[:, varying], [literal(names[k]) for k in varying]
    if len(varying) == 1:
        places, titles = np.column_stack([places, evidence.means]), [*titles, literal(output)]
        margins = _margin(evidence.errors, evidence.replications)
        axes.errorbar(
            places[:, 0], places[:, 1], margins, fmt="o", color=BLUE, capsize=2, markersize=4
        )
    else:
        if len(varying) > 2:  # A linear view, so that points on a line stay on one.
            places = logs.taken(evidence.points)[:, varying]
            units = (places - places.mean(axis=0)) / np.ptp(places, axis=0)
            places = units @ np.linalg.svd(units, full_matrices=False)[2][:2].T
            titles = [f"{nth} principal axis of {len(varying)} variables" for nth in ("1st", "2nd")]
        dots = axes.scatter(places[:, 0], places[:, 1], c=evidence.means, cmap="viridis", s=28)
        axes.figure.colorbar(dots, label=literal(output))
    axes.plot(
        *places[worst], "o", color=RED, markerfacecolor="none", markersize=13, label="largest gap"
    )
    axes.set(xlabel=titles[0], ylabel=titles[1])
    axes.locator_params(nbins=6)
    for k, axis in zip(varying, (axes.xaxis, axes.yaxis), strict=False):
        if len(varying) <= 2 and k in logs.places:
            in_logarithms(axis)


def _crn(evidence: Evidence) -> Figure:
    figure, (axes,) = panels(1, 1, (8.8, 2.3))
    order = np.argsort(-evidence.gaps, kind="stable")
    ranks = 1 + np.arange(len(order))
    unshared, shared = evidence.unshared_errors[order], evidence.gap_errors[order]
    axes.vlines(ranks, shared, unshared, color=GREY, linewidth=0.8)
    axes.plot(ranks, unshared, "o", color=GREY, markerfacecolor="white", label="if independent")
    axes.plot(ranks, shared, "o", color=GREEN, clip_on=False, label="as run, in common")
    axes.set(xlabel="points between others, worst first", ylabel="standard error of the gap")
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside right center", frameon=False)
    return figure
