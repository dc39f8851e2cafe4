"""Users' files as modules under private names, which travel to workers as source text."""

import hashlib
import sys
from dataclasses import dataclass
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


def execute(source: Source) -> ModuleType:
    """The module that the source makes. It is run once in each process."""
    name = source.module_name
    if name not in _executed:
        # Last on the path: the file's neighbours can be imported, but hide nothing.
        if (folder := str(PurePath(source.path).parent)) not in sys.path:
            sys.path.append(folder)
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = source.path
        exec(compile(source.code, source.path, "exec", dont_inherit=True), vars(module))
        _executed[name] = source
    return sys.modules[name]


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


def _unpack(sources: tuple[Source, ...], pickled: bytes) -> Shipped:
    import cloudpickle

    for source in sources:
        execute(source)
    return Shipped(cloudpickle.loads(pickled))
