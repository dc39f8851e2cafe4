"""Our package `problems` has a name that users' own files have too."""

import importlib.util
import sys
from pathlib import Path


def require_own_problems_package() -> None:
    """Raise one clear error if `import problems` would find something else, without running it."""
    loaded = sys.modules.get("problems")
    spec = None if loaded else importlib.util.find_spec("problems")
    found = getattr(loaded, "__file__", None) if loaded else spec and spec.origin
    ours = Path(__file__).resolve().parent.parent / "problems" / "__init__.py"
    if not found or Path(found).resolve() != ours:
        raise ImportError(
            f"{found or 'another module named problems'} hides simconvex's own package `problems`; "
            "rename it, or run from another folder"
        )
