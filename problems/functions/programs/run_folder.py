"""A folder for one run, which looks like the working folder so that relative paths still work.

Files are copied, so what a run writes reaches neither the user's files nor another run. What would
be dear to copy is linked: folders, programs and large files.
"""

import contextlib
import itertools
import os
import re
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePath

from problems.functions.programs.watcher import watched

COPIED_BYTES = 4 << 20
"""From one folder, smallest files first. Copying so much takes a few milliseconds."""
LEAST_BYTES = 1 << 15
"""What a file counts for, however small: making it takes as long as copying so much."""
CROWDED = 100
CLIMB = re.compile(r"(?:(?<!\.)\.\.(?:[/\\]+|$))+")
OUT_OF_REACH = (FileNotFoundError, FileExistsError, PermissionError)
_written_to: set[str] = set()
"""Files that changed while a run had a link to them. They are copied, whatever their size."""


def place_of(path: str) -> PurePath:
    """Where a run has this file, from its working folder. One from elsewhere keeps its name."""
    given = PurePath(os.path.normpath(path))
    if not given.anchor:
        return given
    home, real = Path.cwd(), Path(given.parent).resolve() / given.name
    return real.relative_to(home) if real.is_relative_to(home) else PurePath(given.name)


def levels_up(texts: Iterable[str]) -> int:
    """How far above the working folder a run should see: as far as the paths in these texts reach.

    A script's own paths cannot be seen from here, and ../data is usual, so the folder above is
    shown in any case, unless that would be slow.
    """
    climbs = (climb for text in texts for climb in CLIMB.findall(text))
    levels = max((climb.count("..") for climb in climbs), default=0)
    with contextlib.suppress(OSError), os.scandir("..") as entries:
        return levels or int(next(itertools.islice(entries, CROWDED, None), None) is None)
    return levels


class RunFolder:
    def __init__(self, root: Path, own: list[PurePath], levels: int) -> None:
        """The files in `own` are left out, so no run can find an earlier run's result."""
        home = Path.cwd()
        self._root, self._top = root, [home, *home.parents][: levels + 1][-1]
        self._links: dict[str, tuple[int, ...]] = {}
        self.path = self.file(home)
        self.path.mkdir(parents=True, exist_ok=True)
        # These come first, so that no link can take their place, whatever the case of its name.
        for file in map(self.file, own):
            file.parent.mkdir(parents=True, exist_ok=True)
            file.touch()
        for folder in [root, *(path for path in root.rglob("*") if path.is_dir())]:
            with contextlib.suppress(FileNotFoundError, NotADirectoryError, PermissionError):
                self._fill(folder, self._top / folder.relative_to(root))
        for file in map(self.file, own):
            file.unlink(missing_ok=True)

    def file(self, place: PurePath) -> Path:
        return self._root / Path(os.path.abspath(place)).relative_to(self._top)

    def shared_a_written_file(self) -> bool:
        """If so, another run may have written to it too. The next folder will have a copy."""
        changed = {file for file, stamp in self._links.items() if _stamp(file) != stamp}
        _written_to.update(changed)
        return bool(changed)

    def _fill(self, folder: Path, original: Path) -> None:
        files, is_above = {}, folder in self.path.parents
        for name in set(os.listdir(original)) - set(os.listdir(folder)):
            source = os.path.join(original, name)
            with contextlib.suppress(*OUT_OF_REACH):
                if stat.S_ISREG((status := os.stat(source)).st_mode):
                    files[name] = status
                elif not _link(source, os.path.join(folder, name)):
                    with contextlib.suppress(OSError):  # A junction that failed leaves a folder.
                        (folder / name).rmdir()
                    if stat.S_ISDIR(status.st_mode) and not is_above:
                        (folder / name).mkdir()
                        self._fill(folder / name, Path(source))
        room = 0 if is_above else COPIED_BYTES
        for name, status in sorted(files.items(), key=lambda item: (item[1].st_size, item[0])):
            source, place = os.path.join(original, name), os.path.join(folder, name)
            size = max(status.st_size, LEAST_BYTES)
            is_a_program = status.st_mode & stat.S_IXUSR
            with contextlib.suppress(*OUT_OF_REACH):
                if source in _written_to or (size <= room and not is_a_program):
                    room -= size
                    _copy(source, place, status)
                elif _link(source, place):
                    self._links[source] = status.st_mtime_ns, status.st_size
                elif size <= COPIED_BYTES or not is_above:
                    _copy(source, place, status)


@contextlib.contextmanager
def run_folder(own: list[PurePath], levels: int) -> Iterator[RunFolder]:
    root = tempfile.mkdtemp(prefix="simconvex-run-")
    with watched(root):
        try:
            yield RunFolder(Path(root), own, levels)
        finally:
            shutil.rmtree(root, ignore_errors=True)  # It follows no link.


def _stamp(file: str) -> tuple[int, ...]:
    try:
        status = os.stat(file)
    except OSError:
        return ()
    return status.st_mtime_ns, status.st_size


def _copy(source: str, place: str, status: os.stat_result) -> None:
    if not os.path.lexists(place):
        shutil.copyfile(source, place)
        os.chmod(place, stat.S_IMODE(status.st_mode) | stat.S_IWUSR)  # Or Windows would keep it.
        os.utime(place, ns=(status.st_atime_ns, status.st_mtime_ns))


def _link(source: str, place: str) -> bool:
    """Whether it could be made. Windows links no file to another drive, nor a folder to a share."""
    try:
        if sys.platform != "win32":
            os.symlink(source, place)
        elif os.path.isdir(source):  # Few users of Windows may make symbolic links.
            import _winapi

            _winapi.CreateJunction(source, place)
        else:
            os.link(source, place)
    except OSError:
        return False
    return True
