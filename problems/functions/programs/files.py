"""The file that a program reads and the one that it writes, and where each run has them."""

import contextlib
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from typing import Any, Self

from problems.errors import InputError
from problems.functions.programs.encodings import text_in
from problems.functions.programs.run_folder import RunFolder, levels_up, place_of, run_folder
from problems.functions.programs.template import Template
from problems.functions.programs.words import filled, placeholders


@dataclass(frozen=True)
class Files:
    places: dict[str, str]
    """For "input" and "output", the path from the working folder. It may hold placeholders."""
    template: Template | None
    levels: int

    @classmethod
    def of(cls, words: Sequence[str], paths: Mapping[str, str]) -> tuple[Self, list[str]]:
        """And the words, in which a full path to either file now leads to the run's own."""
        template = Template.read(paths["input"]) if "input" in paths else None
        texts = [*words, *([template.text] if template else [])]
        places = {role: str(place_of(path)) for role, path in paths.items()}
        if len(set(map(os.path.normcase, places.values()))) < len(places):
            raise InputError(
                f"--input and --output are both {places['input']}, so a run that wrote nothing "
                "would go unseen; give the output another name"
            )
        if "output" in paths:
            _require_reachable(paths["output"], places["output"], texts)
        for role, path in paths.items():
            if PurePath(path).anchor:
                texts = [text.replace(path, places[role]) for text in texts]
        if template:
            template = replace(template, text=texts.pop())
        seen = [*texts, *places.values(), template.text if template else ""]
        return cls(places, template, levels_up(seen)), texts

    @property
    def placeholders(self) -> list[str]:
        texts = [self.template.text if self.template else "", self.places.get("output", "")]
        return [name for text in texts for name in placeholders(text)]

    def with_paths(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """{input} and {output} stand for the files, unless they have values of their own."""
        paths = {role: self._place(role, values) for role in self.places}
        return paths | dict(values)

    @contextlib.contextmanager
    def laid_out(self, values: Mapping[str, Any]) -> Iterator[RunFolder]:
        own = {role: PurePath(self._place(role, values)) for role in self.places}
        with run_folder(list(own.values()), self.levels) as folder:
            if self.template:
                self.template.write(folder.file(own["input"]), self.with_paths(values))
            yield folder

    def written(self, folder: RunFolder, values: Mapping[str, Any], *, whole: bool) -> str | None:
        """The text of the output file, if the program wrote it."""
        try:
            with folder.file(PurePath(self._place("output", values))).open("rb") as file:
                return text_in(file, whole=whole)
        except OSError:
            return None

    def _place(self, role: str, values: Mapping[str, Any]) -> str:
        return filled(self.places[role], values) if role == "output" else self.places[role]


def _require_reachable(path: str, place: str, texts: Sequence[str]) -> None:
    if os.path.isdir(path):
        raise InputError(f"--output {path} is a folder; name the file that the program writes")
    is_told = any(path in text or "output" in placeholders(text) for text in texts)
    if not is_told and Path(place).resolve() != Path(path).resolve():
        raise InputError(
            f"every run would write {path}, which is outside the working folder; put {{output}} "
            "in the command or the template, or start simconvex in the folder of that file"
        )
