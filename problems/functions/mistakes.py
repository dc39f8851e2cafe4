"""A model that raised because of how it was called, and not because of the point."""

from problems.functions.parameters import Parameters

AS_A_DICT = (
    "If it takes one dict of settings, name the bounds after its keys and annotate that parameter, "
    "as in def model(settings: dict, rng)"
)


def fix_for(error: BaseException, how: Parameters, name: str) -> str:
    """Empty if the point itself may be to blame."""
    text = str(error)
    if how.keys and isinstance(error, KeyError) and isinstance(error.args and error.args[0], str):
        return f"it was called with a dict of {', '.join(how.keys)}; give every key its bounds"
    is_about_indices = isinstance(error, IndexError) and "integers" in text
    if not (isinstance(error, TypeError | AttributeError) or is_about_indices):
        return ""
    if "supported seed types" in text:
        return "random.seed needs a plain int: use int(rng.integers(2**32)), or write f(x, seed)"
    if "Generator" in text and how.randomness == "rng":
        return (
            f"{name} was given a NumPy generator as its {how.keyword or 'second argument'}. If "
            "that should be a seed, call it seed; if a variable, name the bounds, as in "
            "staff=1:8,price=0:5"
        )
    if is_about_indices or ("float" in text and ("integer" in text or "non-int" in text)):
        if how.variables or how.keys:
            return "mark whole-number variables with --integer NAME or integer=[NAME]"
        fix = "x holds floats, even for integer variables: write int(x[0]), or name the bounds"
        return f"{fix}. {AS_A_DICT}" if is_about_indices else fix
    if how.keys:
        return f"it was called with a dict of {', '.join(how.keys)}; fix the model"
    if how.variables:
        keywords = ", ".join(filter(None, (*how.variables, how.keyword)))
        return (
            f"it was called as {name}({keywords}), with a number for each variable; fix the model"
        )
    arguments = ", ".join(filter(None, ("x", how.keyword or how.randomness)))
    return (
        f"it was called as {name}({arguments}), where x is a NumPy vector; fix the model, or name "
        f"the bounds after its parameters to get a number for each. {AS_A_DICT}"
    )
