import re
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPTS = Path(__file__).parents[1] / "scripts"

pytestmark = pytest.mark.slow


def run(script, *arguments):
    return subprocess.check_output([sys.executable, SCRIPTS / script, *arguments], text=True)


def test_the_figures_are_drawn(tmp_path):
    run("figures.py", tmp_path, "--steps", "3")
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        f"figure{k}.png" for k in range(2, 7)
    ]


def test_lims_table_2_is_reproduced():
    text = run("lim_tables.py", "2", "--repeats", "25", "--large-repeats", "0")
    cells = re.findall(r"([\d.]+)/([\d.]+) \[([\d.]+)/", text)
    assert len(cells) == 8
    for mean, deviation, published in (map(float, cell) for cell in cells):
        assert mean == pytest.approx(
            published, abs=0.005 + 4 * deviation * (1 / 25 + 1 / 100) ** 0.5
        )
