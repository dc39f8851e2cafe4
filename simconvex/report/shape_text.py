"""A shape in words: what was looked at, and what was found."""

from convexity_detector.verdict.wording import round_up
from problems.arrays import Floats
from problems.subject import Subject
from simconvex.report.text import rough_point
from solvers_adapter.valleys.shape import Shape

DOUBTS = {
    "runs": "Too few runs were left to seek other {valley}s; raise the budget or time limit.",
    "noise": "The noise could hide another {valley} from so few runs; raise the budget.",
    "binary": "A variable with only two values may hide another {valley}, since nothing lies "
    "between them.",
    "ridge": "There may be a second {valley}, but the runs ended before they could confirm it; "
    "raise the budget.",
}


def shape_words(name: str | None, maximize: bool) -> str:
    """For a headline. Empty where the verdict says it all."""
    words = {
        "nearly_convex": "nearly concave" if maximize else "nearly convex",
        "one_valley": "with one peak" if maximize else "with one valley",
        "several_valleys": "with several peaks" if maximize else "with several valleys",
    }
    return words.get(name or "", "")


def shape_note(shape: Shape, subject: Subject) -> str:
    valley, ridge = ("peak", "dip") if subject.maximize else ("valley", "ridge")
    if shape.name is None:
        return DOUBTS[shape.doubt].format(valley=valley) if shape.doubt else ""
    if (trap := shape.trap) and shape.name == "several_valleys":
        first, second, between = (_place(subject, x) for x in (*trap.ends, trap.ridge))
        side = "below" if subject.maximize else "above"
        worse = f", which is worse by about {trap.drop:.2g}" * bool(trap.drop)
        return (
            f"Local searches ended apart, near {first} and near {second}{worse}. A {ridge} between "
            f"them, at {between}, is {trap.height:.2g} {side} both, and no way round it was found. "
            "So a local solver can be trapped."
        )
    sentences = []
    if shape.gap is not None and shape.gain:
        sentences.append(
            f"The largest gap found is {shape.gap:.2g}, which is "
            f"{round_up(100 * shape.gap / shape.gain):g}% of the {shape.gain:.2g} that there is to "
            "gain from a typical point."
        )
    if shape.trap is not None:
        sentences.append("It has ripples, which can stop a local solver a little short.")
    elif shape.starts > 1:
        sentences.append(
            f"Searches from {shape.starts} starts found no second {valley}, so a local solver "
            "should do; a narrow one could have escaped them."
        )
    return " ".join(sentences) or "A gap was confirmed, but none above the tolerance."


def _place(subject: Subject, x: Floats) -> str:
    region = subject.region
    point = region.coordinates.values(x)
    return rough_point(point, region.logs.scales_at(point, region.in_values.bounds))
