import shlex

import pytest

from simconvex.cli import main


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Runs a command line in an empty folder, for its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SIMCONVEX_COMMAND", raising=False)

    def run(line):
        with pytest.raises(SystemExit) as stopped:
            main(shlex.split(line))
        return stopped.value.code, *capfd.readouterr()

    return run
