import errno
import shutil

import numba
import pytest
from numba.core import caching

from problems.compiled import kernel
from problems.execution.shipping import Source, execute


@pytest.fixture
def multiplier(tmp_path, monkeypatch):
    """A kernel from a file, as a new process would find it. Its cache is in tmp_path / "cache"."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def load(factor):
        path, text = tmp_path / "times.py", f"def times(x):\n    return {factor} * x\n"
        if not path.exists() or path.read_text() != text:
            path.write_text(text)
        return kernel(execute(Source(str(path), text.encode())).times)

    return load


def test_a_kernel_runs_where_no_cache_can_be_written(monkeypatch):
    def refuse(locator):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert kernel(lambda x: 2 * x)(21) == 42


def test_a_kernel_is_compiled_only_once(multiplier):
    first, second = multiplier(2), multiplier(2)
    assert first(21) == second(21) == 42
    assert (len(first.stats.cache_hits), len(second.stats.cache_hits)) == (0, 1)


def test_a_kernel_runs_though_its_folder_is_lost_after_import(multiplier, tmp_path):
    double = multiplier(2)
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "cache").touch()  # Unlike a folder's permissions, this stops root too.
    assert double(21) == 42


def test_a_full_disk_neither_stops_a_kernel_nor_revives_an_old_one(multiplier, monkeypatch):
    def no_room(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert multiplier(2)(1) == 2
    with monkeypatch.context() as full:
        full.setattr(caching.IndexDataCacheFile, "_save_data", no_room)
        assert multiplier(30)(1) == 30
    assert multiplier(30)(1) == 30
