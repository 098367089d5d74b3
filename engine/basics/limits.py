"""Limits far above real use, so that a slip is refused at once instead of filling the memory."""

FILE_BYTES = 2_000_000
VALUE_DEPTH = 20
BLOCKS = 20_000
NESTING = 32
CHANNELS = 4096
BUFFER_BYTES = 2**30
RESULT_BYTES = 2**34
RATE_HZ = 1e7
FORMULA_CHARACTERS = 2000
FORMULA_DEPTH = 60
