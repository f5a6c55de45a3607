"""Limits on input, far above real use, so that a runaway request is refused at once."""

TEXT_FILE_BYTES = 5_000_000
RUNS_FILE_BYTES = 4_000_000_000
EXPRESSION_LENGTH = 20_000
EXPRESSION_DEPTH = 100
STATES = 1_000
PARAMETERS = 2_000
SAMPLES = 100_000_000
TIMES = 10_000
