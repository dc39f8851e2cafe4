"""Which of the numbers that a program printed are its result."""

import contextlib
import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from problems.functions.programs.failures import ProgramMisread, no_number
from problems.functions.programs.numbers import value_of
from problems.functions.programs.pattern import example_for, matched
from problems.functions.programs.printed import (
    Entry,
    cleaned,
    entries_in,
    json_object,
    last_number,
    names_without_numbers,
)
from problems.functions.returned import RunFailed

OBJECTIVE = re.compile(r"(total[ _]?)?(cost|objective|obj|loss|profit|fitness|result)", re.I)
ABOUT_THE_RUN = re.compile(
    r"(run|running|wall|wall.?clock|cpu|execution|computation).?time( .*)?|.*elapsed.*"
    r"|seed|replication|status|version|pid|(exit|error|return).?code|errors?|warnings?",
    re.I,
)
"""Such a number is the objective only if the user says so."""
FAILED = re.compile(
    r"\bstatus\s*[=:]\s*(crash(ed)?|fail(ed|ure)?|error|abort(ed)?|timeout|memout)\b"
    r"|^\W*(error|fatal|exception|traceback)\b"
    r"(?![,;\t\"]|[\w ]*[=:]\s*[-+\d.,e]+\s*($|[;,]|\s\w+=))",  # But `error: 0.3` is an output.
    re.I | re.M,
)
MOST_NAMES_SHOWN = 8


@dataclass
class Reader:
    """The first run that is read settles which numbers are the result, and in what units.

    So a run that prints no result has failed, and no other number of its output stands in.
    """

    pattern: str | None
    decimal: str | None
    is_a_log: bool
    """Then a last line that is a number hides all before it. That is not so in a file."""
    response: str | None = None
    limited: Sequence[str] = ()
    is_for_a_study: bool = False
    """If not, nobody has said what is wanted, so it gives all the outputs that have names."""
    _units: dict[str, str] | None = field(default=None, init=False)
    """Of the outputs, by name. Empty if the result is just the last line."""
    _rivals: list[str] = field(default_factory=list, init=False)
    """Names that had no number in the run whose only number was taken for the objective."""

    def read(self, text: str, given: Mapping[str, Any]) -> Any:
        """A number, or a dict of outputs. `given` holds the values that went into the run."""
        text = cleaned(text)
        asked = [name for name in (self.response, *self.limited) if name is not None]
        if self.pattern is not None:
            return matched(self.pattern, text, self.decimal)
        if (outputs := json_object(text, is_a_log=self.is_a_log)) is not None:
            missing = [
                name for name in (*asked, *(self._units or ())) if name and name not in outputs
            ]
            if missing and self._units is not None:
                raise _absent(missing[0])
            self._units = self._units or {}
            return outputs
        if not asked and not any(self._units or ()) and (value := self._last(text)) is not None:
            if self._units is None and math.isfinite(value):
                lone = [e for e in entries_in(text, self.decimal, [""]) if e.name == ""]
                self._units = {"": ""} if len(lone) == 1 else {}
            return value
        if failed := FAILED.search(text):
            fix = f"fix it, or give --pattern if {failed[0].strip()!r} does no harm"
            raise RunFailed("reported an error", fix)
        try:
            outputs = self._named(text, asked, given)
        except RunFailed:
            # NaN alone is how a program says that it has none of its outputs.
            if (value := self._last(text)) is None or math.isfinite(value):
                raise
            return dict.fromkeys(["", *asked], value) if asked else value
        if self.response is not None:
            outputs = self._extras(text, given) | outputs
        return outputs if asked or len(outputs) > 1 else outputs.popitem()[1]

    def _extras(self, text: str, given: Mapping[str, Any]) -> dict[str, float]:
        """The plain name=value pairs. A unit joins the name, so that no mean mixes two units."""
        entries, extras = entries_in(text, self.decimal), {}
        counts, asked = Counter(entry.name for entry in entries), (self.response, *self.limited)
        for entry in entries:
            name = entry.name or ""
            is_plain = entry.is_pair and counts[name] == 1 and not ABOUT_THE_RUN.fullmatch(name)
            with contextlib.suppress(RunFailed):
                if name and is_plain and name not in asked and not self._is_echo(entry, given):
                    label = f"{name} ({entry.unit})" if entry.unit else name
                    extras[label] = self._value(entry, text)
        return extras

    def _last(self, text: str) -> float | None:
        return last_number(text, self.decimal, is_a_log=self.is_a_log)

    def _named(self, text: str, asked: list[str], given: Mapping[str, Any]) -> dict[str, float]:
        if self._units == {} and not asked:
            raise no_number("other runs end with one, so fix the program, or give --pattern")
        names = list(self._units or asked)
        if not self._units and self.response is None:
            names = [*self._objective(text, given), *asked]
            self._rivals = [] if OBJECTIVE.fullmatch(names[0]) else _rivals(text, names, given)
        entries = entries_in(text, self.decimal, [*names, *self._rivals])
        if set(self._rivals).intersection(_names(entries)):
            raise ProgramMisread("printed several numbers", self._how_to_say(text))
        chosen = {name: self._entry(name, entries, text) for name in names}
        units = {name: entry.unit.removesuffix("s") or entry.unit for name, entry in chosen.items()}
        outputs = {name: self._value(entry, text) for name, entry in chosen.items()}
        if all(map(math.isfinite, outputs.values())):
            self._units = self._units or units
            if changed := [name for name in names if units[name] != self._units[name]]:
                raise ProgramMisread(
                    "changed the unit of an output",
                    f"it gave {chosen[changed[0]].number} {units[changed[0]]}, where another run "
                    f"had {self._units[changed[0]] or 'no unit'}; have it keep to one",
                )
        return outputs

    def _objective(self, text: str, given: Mapping[str, Any]) -> list[str]:
        """The name of the one number that can be meant. Outside a study, all will do."""
        entries = entries_in(text, self.decimal)
        names = _names(entries)
        if not self.is_for_a_study and len(set(names)) == len(entries) > 1:
            return names
        left = [e for e in entries if e.name not in self.limited and not self._is_echo(e, given)]
        results = [entry for entry in left if not ABOUT_THE_RUN.fullmatch(entry.name or "")]
        if len(results) == 1 and (name := results[0].name) is not None:
            is_labelled = results[0].is_pair if name else results[0].unit in ("", "%")
            if OBJECTIVE.fullmatch(name) or (is_labelled and len(left) == 1):
                return [name]
        if len(left) > 1 and not _are_prose(left):
            raise ProgramMisread("printed several numbers", self._how_to_say(text))
        if left:
            raise no_number(f"if its result is in the text, {self._how_to_say(text)}")
        raise no_number("have it print its result, or name the file that it writes with --output")

    def _is_echo(self, entry: Entry, given: Mapping[str, Any]) -> bool:
        """Whether it repeats a value that went in, under that value's name."""
        value = given.get(entry.name or "", given.get((entry.name or "").lower()))
        if not isinstance(value, int | float):
            return False
        shown = value_of(entry.number.replace(",", "."), ".")
        roundings = (round(value, places) for places in range(4))
        return shown is not None and (
            shown in roundings or math.isclose(shown, value, rel_tol=1e-3)
        )

    def _entry(self, name: str, entries: list[Entry], text: str) -> Entry:
        found = {(e.number, e.unit, e.is_whole): e for e in entries if e.name == name}
        if len(found) > 1:
            raise ProgramMisread(
                "printed several numbers",
                f"more than one is {'called ' + name if name else 'alone on a line'}, so say which "
                rf'with --pattern, as in "(?s)\A.*{re.escape(name)}[=:\s]+(\S+)" for the last',
            )
        if found:
            return found.popitem()[1]
        if self._units is not None or _are_prose(entries_in(text, self.decimal)):
            raise _absent(name)
        fix = f"have it print {name}=..., or {self._how_to_say(text)}"
        raise ProgramMisread(f"printed no output called {name}", fix)

    def _value(self, entry: Entry, text: str) -> float:
        if not entry.is_whole or (value := value_of(entry.number, self.decimal)) is None:
            raise ProgramMisread(
                "printed several numbers",
                f"more than one follows {entry.name or 'on a line'}, so say which with "
                + example_for(text, self.decimal),
            )
        return value

    def _how_to_say(self, text: str) -> str:
        entries = entries_in(text, self.decimal)
        names = [name for name in dict.fromkeys(_names(entries)) if name.lower() != "warning"]
        by_name = f"--response (it names {', '.join(names[-MOST_NAMES_SHOWN:])}), or with "
        example = example_for(text, self.decimal)
        return f"say which number is the objective with {by_name * bool(names)}{example}"


def _names(entries: list[Entry]) -> list[str]:
    return [entry.name for entry in entries if entry.name and entry.is_pair and entry.is_whole]


def _rivals(text: str, names: list[str], given: Mapping[str, Any]) -> list[str]:
    """The real objective may be among them, if it was undefined at that point."""
    blank = (name for name in names_without_numbers(text) if name not in (*names, *given))
    return [name for name in blank if not ABOUT_THE_RUN.fullmatch(name)]


def _are_prose(entries: list[Entry]) -> bool:
    """Numbers in sentences are what a run's log holds even when its result is missing."""
    return all(entry.name and not entry.is_pair for entry in entries)


def _absent(name: str) -> RunFailed:
    where = f"is called {name}" if name else "has a line to itself"
    return no_number(f"none {where}, so fix the program, or give --pattern or --output")
