"""A spare column stops a job if it mixes unlike runs, and hardly ever otherwise."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simconvex as sc
from simconvex.benchmarks import table_labels
from simconvex.readers.columns import Wanted
from simconvex.tables import effects
from simconvex.tables.experiment import read_experiment

POINTS, REPLICATIONS = np.divmod(np.arange(6 * 30), 30)


def warnings(y, spare, **columns):
    table = pd.DataFrame({"x1": POINTS, "y": y + (POINTS - 2) ** 2, "spare": spare} | columns)
    return read_experiment(table, Wanted())[0].remarks.warnings


def test_ranks_are_those_within_each_point():
    y = np.random.default_rng(0).integers(5, size=len(POINTS)).astype(float)
    expected = (stats.rankdata(y.reshape(6, 30), axis=1).ravel() - 15.5) / 30
    assert effects.ranks_within(POINTS, y) == pytest.approx(expected)


@pytest.mark.parametrize("shared", [0, 1])
@pytest.mark.parametrize("noise", table_labels.NOISES, ids=["normal", "exp", "lognormal", "coin"])
def test_chances_are_not_too_small_when_a_batch_has_no_effect(noise, shared):
    rng, tables, level = np.random.default_rng(0), 400, 0.02
    batch, chances = (REPLICATIONS // 10).astype(int), []
    for _ in range(tables):
        y = noise(rng, 30)[REPLICATIONS] if shared else noise(rng, len(POINTS))
        shift = effects.chance_of_shift(
            POINTS, batch, effects.ranks_within(POINTS, y), REPLICATIONS
        )
        pairs = POINTS * 10 + REPLICATIONS % 10  # As if each batch numbered its runs from 0.
        gaps = (effects.chance_of_gap(POINTS, batch, y, None, own) for own in (None, pairs))
        chances.append((shift, *gaps))
    assert (np.array(chances) < level).sum(axis=0).max() <= stats.binom.ppf(0.999, tables, level)


def test_chances_are_not_too_small_at_scattered_points():
    rng, tables, level, found = np.random.default_rng(0), 200, 0.05, 0
    for _ in range(tables):
        x = rng.random((30, 2))
        y = 1 / (1.05 - x[:, 0]) + x[:, 1] ** 2 + rng.normal(0, 0.1, 30)
        found += effects.chance_of_jump(x, np.arange(30), rng.integers(3, size=30), y) < level
    assert found <= stats.binom.ppf(0.999, tables, level)


@pytest.mark.parametrize("name", table_labels.HARMLESS)
def test_a_harmless_column_does_not_stop_a_job(name):
    assert table_labels.outcomes(name, 25)["stopped"] <= stats.binom.ppf(0.99, 25, 1e-4)


@pytest.mark.parametrize("names", [("old", "new"), ("plan1", "plan2"), (1, 2), (True, False)])
@pytest.mark.parametrize("effect", [3, 3 * (POINTS - 2.5)], ids=["shift", "crossing"])
@pytest.mark.parametrize(
    "half", [REPLICATIONS < 15, REPLICATIONS % 2 == 0], ids=["blocks", "turns"]
)
def test_a_setting_with_an_effect_stops_the_job(names, effect, half):
    y = np.random.default_rng(0).normal(size=30)[REPLICATIONS] + effect * half
    with pytest.raises(sc.InputError, match=r"spare \(.*explains y.*--where spare=.*--pool spare"):
        warnings(y, np.where(half, *names))


def test_what_may_be_an_output_or_a_seed_is_only_warned_of():
    noise = np.random.default_rng(0).normal(size=30)[REPLICATIONS]
    assert "harmless if it is a result" in warnings(noise, noise > 0)[0]
    assert "--replication" in warnings(noise, REPLICATIONS)[0]
    assert warnings(noise, REPLICATIONS * 100, replication=REPLICATIONS) == []
    ordered = np.sort(noise.reshape(6, 30)).ravel()
    assert "harmless if it is a result" in warnings(ordered, ordered > 0)[0]


def test_a_variable_that_was_left_out_of_a_grid_is_named():
    with pytest.raises(sc.InputError, match=r"spare \(0, 0.5, .*name it with --x"):
        warnings(np.sqrt(REPLICATIONS), REPLICATIONS / 2)


def test_a_label_that_changes_only_between_points_is_warned_of():
    y = np.random.default_rng(0).normal(size=len(POINTS))
    assert "cannot be told from" in warnings(y, np.where(POINTS == 3, "B", "A"))[0]


def test_batches_that_each_number_their_runs_from_one_are_still_read():
    y = np.random.default_rng(0).normal(size=len(POINTS))
    table = {"x1": POINTS, "y": y, "rep": REPLICATIONS % 10, "file": REPLICATIONS // 10}
    table = pd.DataFrame(table).assign(file=lambda t: "part" + t.file.astype(str))
    assert sc.diagnose_table(table, crn=False).simulations == len(POINTS)
    with pytest.raises(sc.InputError, match=r"both replication 0.*--pool file"):
        sc.diagnose_table(table)
