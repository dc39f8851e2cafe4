"""What the name of a column says about it. The patterns are matched against `bare` names."""

import re
import unicodedata

NUMBER = "(?:number|num|nr|no|id|index|idx|#)"
REPLICATION = re.compile(rf"(?:replications?|replicate|reps?){NUMBER}?")
MACROREPLICATION = re.compile(rf"(?:macrorep(?:lication)?|repetition){NUMBER}?")
SEED = re.compile(rf"(?:random|rand|rng)?seed{NUMBER}?\d*|(?:random|rng)state")
RUN = re.compile(rf"(?:sim|simulation)?run{NUMBER}?")
STEP = re.compile("steps?|ticks?|timestep")
CLOCK = re.compile(
    rf"{STEP.pattern}|(?:sim|simulation|model)?(?:time|clock)|epoch|trainingiteration"
)
"""It may tell the time within a run, but may as well be a variable or an output."""
CALENDAR = re.compile("hour|day|week|month|year|generation")
"""So may these, unless each is a replication."""
SCENARIO = re.compile(
    rf"(?:scenario|experiment|design(?:pt|point)|config(?:uration)?){NUMBER}?"
    rf"|(?:design|point|case){NUMBER}"
)
OTHER_COUNTER = re.compile(
    rf"(?:id|uuid|index|idx|row|trial|iteration|sim|simulation|#){NUMBER}?"
    rf"|(?:job|task|sample|obs){NUMBER}|unnamed\d+|rownames?|timestamp"
)
ENTITY = re.compile(
    rf"(?:customer|entity|patient|agent|passenger|person|client|caller|vehicle){NUMBER}?"
)
STATE = re.compile("(?:trial|run|job|exit)?(?:state|status)")
EXIT_CODE = re.compile("(?:exit|return|error)(?:code|status)")
GOES_WELL = re.compile("(?:is)?(?:success(?:ful)?|converged|done|finished|completed?|ok|valid)")
GOES_BADLY = re.compile("(?:is)?(?:failed|crashed|aborted|timed?out|error)")
"""These two name a flag, which may be about the run or one of its results."""
ENDS_IN_ID = re.compile(r".*(?:[\W_](?i:id)|[a-z]I[dD])")
"""Matched against the name as written: job_id and JobID, but not bid."""
ONE_REPLICATION = re.compile(
    r"(.*?)(?:replication|replicate|repetition|macrorep|rep|run|seed|trial)(?:no|nr|#)?\d+(\D*)"
)
"""A column such as rep1, Rep 2 or cost_run_3. The groups hold the output's name."""

MEAN = "mean|average|avg"
DEVIATION = "standarddeviation|stddeviation|deviation|stddev|stdev|std|sd"
VARIANCE = "variance|var"
STANDARD_ERROR = "standarderror|stderror|stderr|sem|se"
HALF_WIDTH = r"(?:\d\d%?)?(?:ci|confidence(?:interval)?)?(?:halfwidth|hw)(?:\d\d%?)?"
COUNT = "count|n(?:um|umberof)?(?:runs|replications|reps|obs)|runs|replications|reps|samplesize"
VAGUE_COUNT = "n|size|len"
END, INTERVAL = "(?:lo|low|lower|hi|high|upper)", r"(?:\d\d%?)?(?:ci|conf|confidence)(?:\d\d%?)?"
OTHER_STATISTIC = rf"median|\d+%|ci\d*|{INTERVAL}{END}|{END}{INTERVAL}|[lu]cl|{HALF_WIDTH}"
LEAST, GREATEST = "min|minimum|lower|low", "max|maximum|upper|high"


def key(name: str) -> str:
    """A name, whatever its case, spacing and Unicode form."""
    return re.sub(r"[\s_\ufeff\u200b]+", "", unicodedata.normalize("NFKC", name).casefold())


def bare(name: str) -> str:
    """Without its punctuation too, so that [run number] is runnumber."""
    return re.sub(r"[^\w#%]", "", key(name))


def numbers_runs(name: str) -> bool:
    patterns = SEED, RUN, OTHER_COUNTER, MACROREPLICATION, REPLICATION
    return any(pattern.fullmatch(bare(name)) for pattern in patterns)


def is_counter(name: str) -> bool:
    """Whether it names or numbers runs or their scenarios, and so is no variable."""
    return bool(ENDS_IN_ID.fullmatch(name) or SCENARIO.fullmatch(bare(name))) or numbers_runs(name)


def is_statistic(name: str, statistic: str, of: str) -> bool:
    """Whether it is sd_cost or cost.sd, say. `of` is bare, and may be empty."""
    of = re.escape(of)
    return bool(re.fullmatch(rf"(?:{statistic})(?:of)?{of}|{of}(?:{statistic})", bare(name)))


def averaged(name: str) -> str | None:
    """What it is the mean of: cost for mean_cost, nothing for mean, and None if it is no mean."""
    found = re.fullmatch(rf"(?:{MEAN})(.*)|(.*?)(?:{MEAN})", bare(name))
    return None if found is None else found[1] or found[2] or ""
