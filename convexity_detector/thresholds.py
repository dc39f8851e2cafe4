"""The numbers that decide a verdict, for models and tables alike. Each stands only here."""

PASS_PROBABILITY = 0.95
"""That no gap on the design is above the tolerance: the usual level of confidence."""

FALSE_ALARM_RATE = 0.005
"""Half of the 1% that is promised; the rest allows for output that is far from normal."""

UNSEEN_EVENT_RISK = 0.005
"""That replications hold no event of the stated rarity. The other half of the promised 1%."""

RUNS_PER_RARITY = 100
"""By default a verdict allows for events as rare as 1 in budget / this, which takes a sixth of
the budget."""

USUAL_RARITY = 100
"""Aimed at even where the budget asks for less, if there are runs to spare: losses about this
rare are common in inventory and reliability models."""

DEFAULT_TOLERANCE = 0.01
"""Of the spread, for the design's probability alone. With none, a noisy plane could never pass:
half of its gaps come out above 0."""

SETTLED_RESOLUTION = 0.02
"""Of the spread. A search that finds gaps this small has looked enough, and stops."""

VISIBLE_GAP = 0.05
"""Of the spread. A suspect that may be this large stops a pass; a smaller witness is "small"."""

COARSEST_RESOLUTION = 0.3
"""Of the spread. A search that could miss a larger gap has seen too little for a pass."""

MODEL_PRECISION = 1e-6
"""Of the values nearby. A smaller gap may be the model's own rounding, in single precision say."""

FEWEST_ERRORS_OF_SPREAD = 5
"""Noise alone spreads a few dozen means over about this many standard errors."""

FEWEST_REPLICATIONS_TO_PASS = 10
"""With fewer, the variance that the probability rests on is little more than a guess."""

FEWEST_REPLICATIONS_TO_CONFIRM = 20
"""Of a model's suspect. With fewer, the skewness that widens its interval cannot be estimated."""

FEWEST_REPLICATIONS_IN_A_TABLE = 5
"""One to choose a suspect, and four to test it."""

MOST_VARIABLES_FOR_A_TABLE_TO_PASS = 8
"""From 10 up, a quarter of the non-convex test functions had nothing wrong on any chord."""
