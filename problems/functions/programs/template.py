"""An input file with places for values."""

import stat
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from problems.errors import InputError
from problems.functions.programs.encodings import encoding_of
from problems.functions.programs.words import filled


@dataclass(frozen=True)
class Template:
    """It is read once, so it travels to workers and an edit cannot change a study under way."""

    text: str
    encoding: str
    mode: int

    @classmethod
    def read(cls, path: str) -> Self:
        try:
            content, mode = Path(path).read_bytes(), Path(path).stat().st_mode
            encoding = encoding_of(content[:4], content[-4:])
            # Bytes of any other encoding, and the ends of lines, pass through as they are.
            return cls(content.decode(encoding, "surrogateescape"), encoding, stat.S_IMODE(mode))
        except OSError as error:
            raise InputError(
                f"cannot read the input template {path}: {error.strerror}; check the path"
            ) from None
        except UnicodeError:
            raise InputError(f"the input template {path} is not text; save it as UTF-8") from None

    def write(self, path: Path, values: Mapping[str, Any]) -> None:
        path.write_bytes(filled(self.text, values).encode(self.encoding, "surrogateescape"))
        path.chmod(self.mode | stat.S_IWUSR)
