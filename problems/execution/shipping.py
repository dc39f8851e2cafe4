"""Users' files as modules under private names, which travel to workers as source text."""

import hashlib
import importlib
import sys
import sysconfig
from collections.abc import Iterable
from dataclasses import dataclass
from importlib.machinery import PathFinder
from pathlib import PurePath
from types import ModuleType
from typing import Any


@dataclass(frozen=True)
class Source:
    path: str
    code: bytes

    @property
    def module_name(self) -> str:
        """Never the file's own name, which may be `problems`, or `random`."""
        return "_simconvex_user_" + hashlib.sha256(self.path.encode() + self.code).hexdigest()[:16]


_executed: dict[str, Source] = {}
_folders: list[str] = []


def execute(source: Source) -> ModuleType:
    """The module that the source makes. It is run once in each process."""
    name = source.module_name
    if name not in _executed:
        _make_importable(PurePath(source.path).parent)
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = source.path
        exec(compile(source.code, source.path, "exec", dont_inherit=True), vars(module))
        _executed[name] = source
    return sys.modules[name]


def _make_importable(folder: PurePath) -> None:
    """Its files come after all installed packages, so they hide nothing. They come before another
    user folder's, whose modules of the same names are forgotten."""
    for name in _imported_from(set(_folders) - {str(folder)}):
        if PathFinder.find_spec(name.partition(".")[0], [str(folder)]):
            del sys.modules[name]
    if str(folder) in _folders or str(folder) not in sys.path:
        _folders[:] = [str(folder), *(other for other in _folders if other != str(folder))]
        sys.path[:] = [entry for entry in sys.path if entry not in _folders] + _folders


def _imported_from(folders: set[str]) -> dict[str, str]:
    """The names and files of the modules that were found in these folders."""
    if not folders:
        return {}
    found = {}
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if isinstance(file, str) and name not in _executed:
            depth = name.count(".") + ("__path__" in vars(module))
            if str(PurePath(file).parents[min(depth, len(PurePath(file).parents) - 1)]) in folders:
                found[name] = file
    return found


def forget(names: Iterable[str]) -> None:
    """Have those of these modules that are users' own files read again when next imported."""
    for name in names:
        file = getattr(sys.modules.get(name), "__dict__", {}).get("__file__")
        if isinstance(file, str) and file.endswith(".py") and not _is_installed(name, file):
            del sys.modules[name]
            _executed.pop(name, None)
    importlib.invalidate_caches()


def _is_installed(name: str, file: str) -> bool:
    ours = name.partition(".")[0] in (
        "problems",
        "convexity_detector",
        "solvers_adapter",
        "simconvex",
    )
    in_library = not {"site-packages", "dist-packages"}.isdisjoint(PurePath(file).parts)
    return ours or in_library or file.startswith(sysconfig.get_path("stdlib"))


def neighbours(path: str) -> list[str]:
    """The files that have been imported from beside a user's file."""
    return list(_imported_from({str(PurePath(path).parent)} & set(_folders)).values())


def file_of(thing: Any) -> tuple[str, str] | None:
    """The user's file that holds this object, and its name there."""
    for module, source in _executed.items():
        for name, value in vars(sys.modules[module]).items():
            if value is thing:
                return source.path, name
    return None


class Shipped:
    """Pickles as `content`, in a way that another process can load without the users' files."""

    def __init__(self, content: Any) -> None:
        self.content = content

    def __reduce__(self) -> tuple:
        import cloudpickle

        return _unpack, (tuple(_executed.values()), cloudpickle.dumps(self.content))

    def __deepcopy__(self, memo: dict) -> "Shipped":
        return self


class ShippedIfPossible(Shipped):
    """Pickles as None if its content cannot be pickled."""

    def __reduce__(self) -> tuple:
        try:
            return super().__reduce__()
        except Exception:
            return Shipped, (None,)


def _unpack(sources: tuple[Source, ...], pickled: bytes) -> Shipped:
    import cloudpickle

    for source in sources:
        execute(source)
    return Shipped(cloudpickle.loads(pickled))
