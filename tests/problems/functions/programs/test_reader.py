"""Which number is the result. What is read must be right, and what is refused names a flag."""

import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from problems.functions.command import ProgramMisread, RunFailed
from problems.functions.programs.reader import Reader

GIVEN = {"rate": 2.4567, "seed": 7}


def reader(pattern=None, decimal=None, *, is_a_log=True, response=None, limited=()):
    return Reader(pattern, decimal, is_a_log, response, limited, is_for_a_study=True)


def read(text, **settings):
    return reader(**settings).read(text, GIVEN)


def refusal(text, using=None, **settings):
    with pytest.raises(RunFailed) as caught:
        (using or reader(**settings)).read(text, GIVEN)
    return caught.value


LAYOUTS = [
    "{}",
    "log of 3 days\n5\n{}\r\n\n",
    "[1] {}",
    "Cost: {}",
    "Mean wait (min) = {}\nDone.",
    "Total cost ....... {}",
    "Sim v2.1\nmean_wait={};",
    "wait: {} minutes",
    "\x1b[32mcost:\x1b[0m {}",
    "cost={}; runtime=0.01; status=SUCCESS",
    "status=SUCCESS cost={} seed=7",
    "Objective: {}\nElapsed time: 3.2 s",
    "rate=2.46 seed=7 wait={}",
    "Mean squared error: {}",
    "{{'wait': np.float64({})}}",
    "[{}]",
    "{}\nfinished",
    "rate;seed;wait\n2.4567;7;{}",
]
SPELLINGS = [
    repr,
    "{:.17e}".format,
    lambda y: f"{y:.17E}".replace("E", "D"),
    lambda y: f"{y:.4f}".replace(".", ","),
    "{:,.4f}".format,
    lambda y: f"{y:,.4f}".translate(str.maketrans(".,", ",.")),
    lambda y: repr(y).replace("-", "\N{MINUS SIGN}"),
]
VALUES = st.integers(-(10**9), 10**9).map(lambda n: n / 16)


@pytest.mark.parametrize("layout", LAYOUTS)
@given(st.sampled_from(SPELLINGS), VALUES, VALUES)
def test_one_number_is_read_however_it_is_printed(layout, spelling, first, second):
    study = reader()
    assert [study.read(layout.format(spelling(y)), GIVEN) for y in (first, second)] == [
        first,
        second,
    ]


@given(st.text("0123456789.e-+_ nai", max_size=6), st.sampled_from([*LAYOUTS, "Error: {}"]))
def test_a_last_line_that_python_reads_keeps_its_reading(line, log):
    try:
        expected = float(line)
    except ValueError:
        return
    assert repr(read(f"{log.format(1)}\n{line}")) == repr(expected)


@pytest.mark.parametrize(
    "text",
    [
        "-3.25\nWarning: 3 entities left in the system",
        "-3.25 0.42",
        "-3.25,0.42",
        "TimeLoss: -3.25\n Duration: 61.20\n DepartDelay: 0.31\n\n",
        "cost=-3.25; wait=2",
        "Cost: -3.25 ± 0.2",
        "Cost: -3.25 (0.2)",
        "It cost 7.5 over 10 days\nWait: -3.25",
        "runtime=-3.25; iterations=12",
    ],
)
def test_among_several_the_error_gives_a_pattern_that_works(text):
    error = refusal(text)
    assert (type(error), error.args[0]) == (ProgramMisread, "printed several numbers")
    pattern, number = re.search(r'--pattern "(.*)" for (\S+)', error.args[1]).groups()
    assert read(text, pattern=pattern) == float(number) == -3.25


@pytest.mark.parametrize(
    "text",
    [
        "wait: 1 h 20 min",
        "wait: 1:20",
        "wait: 1 234,5",
        "wait: 1/2",
        "wait: 1.5 x 10^3",
        "wait: 1.2.3",
        "wait: 5\nwait: 4",
        "wait - 3",
        "wait: - 3",
        "wait: (3.5)",
        "wait: <0.001",
        "wait: 1.5-100",
        "wait: 0x1p3",
    ],
)
@pytest.mark.parametrize("response", [None, "wait"])
def test_part_of_a_value_is_never_taken_for_it(text, response):
    assert "--pattern" in refusal(text, response=response).args[1]


@pytest.mark.parametrize(
    "text",
    [
        "",
        "Done.",
        "Processed 1043 customers",
        "Running 2 servers for 5 days",
        "Elapsed: 0.5 s",
        "Error: 42",
        "rate = 2.457",
    ],
)
def test_no_result_is_a_failed_run(text):
    error = refusal(text)
    assert (type(error), error.args[0]) == (RunFailed, "printed no number")


@pytest.mark.parametrize(
    "text", ["cost=0; status=CRASHED", "Cost: 0\nError: 3 queues overflowed", "FATAL\ncost=0"]
)
def test_a_number_beside_a_report_of_failure_is_no_result(text):
    assert refusal(text).args[0] == "reported an error"


@pytest.mark.parametrize("usual", ["3.5", "day 1\n2\n3.5", "Cost: 3.5", '{"Cost": 3.5}'])
@pytest.mark.parametrize("odd", ["Customers: 12", "12 left after 3 days", "a=1 b=2", ""])
def test_after_a_run_that_was_read_no_other_number_stands_in(usual, odd):
    study = reader()
    study.read(usual, GIVEN)
    error = refusal(odd, study)
    assert (type(error), error.args[0]) == (RunFailed, "printed no number")


@pytest.mark.parametrize("layout", ["{}", "Cost: {}"])
def test_nor_does_an_occasional_warning_hide_the_result(layout):
    study = reader()
    study.read(layout.format(1), GIVEN)
    assert study.read(layout.format(2) + "\nWarning: 3 entities left", GIVEN) == 2


@pytest.mark.parametrize("runs", [("59 s", "1.2 min"), ("999", "1.2k"), ("5%", "0.05")])
def test_a_change_of_unit_is_refused(runs):
    study = reader()
    study.read(f"wait: {runs[0]}", GIVEN)
    assert type(refusal(f"wait: {runs[1]}", study)) is ProgramMisread


@pytest.mark.parametrize(
    "text",
    [
        "cost=3.5 wait=-2 n=10",
        "cost=3.5,wait=-2",
        "Day 1 of 2\ncost: 3.5 EUR, wait: -2 min\n0.42",
        "cost\t3.5\nwait\t-2",
        "cost,3.5\nwait,-2",
        "cost,error,wait\n3.5,0,-2",
        "| cost | wait |\n|---|---|\n| 3.5 | -2 |\n+----+",
        "cost wait \n 3.5 -2.0 ",
        'starting\n{\n  "cost": 3.5,\n  "wait": -2\n}',
    ],
)
def test_outputs_go_by_their_names(text):
    assert (
        read(text, response="cost", limited=["wait"]).items() >= {"cost": 3.5, "wait": -2}.items()
    )


def test_the_objective_is_the_output_without_a_limit():
    assert read("a=1 wait=2", limited=["wait"]) == {"a": 1, "wait": 2}


def test_a_factor_does_not_hide_an_output_of_its_name():
    assert type(refusal("rate=9 wait=2")) is ProgramMisread


def test_a_wrong_name_is_a_mistake_until_a_run_has_had_it():
    study = reader(response="cost")
    error = refusal("Cost=1 wait=2", study)
    assert (type(error), "Cost, wait" in error.args[1]) == (ProgramMisread, True)
    study.read("cost=1 wait=2", GIVEN)
    assert [type(refusal(text, study)) for text in ("wait=2", '{"wait": 2}')] == [RunFailed] * 2


@pytest.mark.parametrize("nan", ["NaN", "-nan(ind)", "[1] NA", "cost=nan", "1.#QNAN0"])
def test_nan_is_returned(nan):
    study = reader(response="cost")
    assert math.isnan(read(nan))
    assert math.isnan(study.read(nan, GIVEN)["cost"])
    assert study.read("cost=2", GIVEN) == {"cost": 2}


def test_a_comma_with_two_meanings_needs_the_decimal_mark():
    assert "--output-decimal" in refusal("Cost: 1,234").args[1]
    assert [read("1,234", decimal=mark) for mark in ".,"] == [1234, 1.234]
    assert [read("1.234", decimal=mark) for mark in (None, ",")] == [1.234, 1234]


@pytest.mark.parametrize("text", ["3.5\n1.2", "cost,wait\n1,2\n3,4", "cost,wait\n3,5"])
def test_the_last_number_of_a_file_is_not_assumed_to_be_the_result(text):
    assert type(refusal(text, is_a_log=False)) is ProgramMisread


@pytest.mark.parametrize(
    ("pattern", "text", "expected"),
    [
        (r"Total cost = (\S+)", "Total cost = 1.5D+02, ok\r\n7", 150),
        (r"^(\S+)$", "start\r\n2,5\r\nWarning: 3 left", 2.5),
        (r"(?s)\A.*cost=(\S+)", "cost=5\ncost=4\nend", 4),
        (r"cost=([\d.]+)", "cost=4.5.", 4.5),
        (r"^\d+,(\d+)", "12,5", 5),
        (r"(?P<cost>\S+) (?P<wait>\S+)", "1 2", {"cost": 1, "wait": 2}),
    ],
)
def test_a_pattern_finds_the_result(pattern, text, expected):
    assert read(text, pattern=pattern) == expected


@pytest.mark.parametrize("text", ["-1.5 s", "1.5e-07 s", "1,5 s", "1,234.5 s", "1 s\n2 s"])
def test_a_pattern_may_not_cut_a_number_or_match_two(text):
    assert type(refusal(text, pattern=r"^\D*([\d.]+)")) is ProgramMisread


def test_no_match_is_a_failed_run():
    assert type(refusal("cost=*****", pattern=r"cost=(\S+)")) is RunFailed


@given(st.lists(st.sampled_from([*'1.,-e=: \n\t;{}"[$', "cost", "nan", "²", "٣"])).map("".join))
def test_any_text_is_read_or_refused(text):
    for study in (reader(), reader(response="cost"), reader(r"(\S+)"), reader(is_a_log=False)):
        try:
            study.read(text, GIVEN)
        except RunFailed as failure:
            assert len(failure.args) == 2  # noqa: PT017


@pytest.mark.parametrize("blank", ["n/a", "None", "********", ""])
@pytest.mark.parametrize("form", ["Served: 120\nCost: {}", "Cost={}; served=120"])
def test_another_number_does_not_stand_in_for_one_that_the_first_run_lacked(form, blank):
    using = reader()
    using.read(form.format(blank), GIVEN)
    error = refusal(form.format(3.5), using)
    assert isinstance(error, ProgramMisread)
    assert "--response" in error.args[1]


def test_words_and_later_warnings_are_no_rivals_of_the_result():
    using = reader()
    assert using.read("Policy: fifo\nWarnings: none\nWait: 2", GIVEN) == 2
    assert using.read("Policy: fifo\nWarnings: 4\nWait: 3", GIVEN) == 3


def test_a_row_of_whole_numbers_is_no_decimal_comma():
    assert isinstance(refusal("time,cost\n1,3\n2,4\n3,5"), ProgramMisread)
    assert read("1,5\n3,5") == read("Started\n3,5") == 3.5


@pytest.mark.parametrize(
    "stamp",
    ["2024-05-01 12:00:01,123 - INFO - ", "[2024-05-01T12:00:01Z] ", "2024/05/01 12:00:01 [INFO] "],
)
def test_a_loggers_stamp_is_no_output(stamp):
    log = f"{stamp}started\n{stamp}cost=-3.5\n"
    assert (read(log), read(log, response="cost")) == (-3.5, {"cost": -3.5})
    assert read(f"{stamp}-3.5") == -3.5


@pytest.mark.parametrize("form", ["${}\n[1] {}\n\n", "\n{} =\n\n    {}\n\n"])
def test_a_name_may_stand_above_its_number(form):
    text = form.format("cost", 3.5) + form.format("wait", 1.2)
    assert read(text, response="cost", limited=["wait"]) == {"cost": 3.5, "wait": 1.2}
