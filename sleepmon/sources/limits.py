"""Limits of size and rate. Each lies well above real use, and is there to make the refusal of nonsense quick."""

MAX_PIXELS = 8192 * 4320
MAX_IMAGE_BYTES = 64 << 20
MAX_FIELDS = 20_000
"""The most columns in a table. The largest mat has 4,096 cells."""
MAX_LINE_CHARACTERS = 256 << 10
MAX_LABELS = 64
"""The most fields in a live line whose channels are found by their labels."""
MAX_RATE_HZ = 10_000
MAX_SPAN_S = 14 * 24 * 3600
MAX_GAP_S = 24 * 3600
MAX_STEP_S = {"channels": 5, "beats": 5, "video": 5, "cells": 600}
"""The longest median time between samples, by kind of input. A longer one means that the unit of time is wrong."""
TIME_DECIMALS = 6
"""Times are rounded to microseconds, so that the way they were written does not change the result."""
MAX_TEXT_CHARACTERS = 32 << 30
"""A night of a 64 x 64 mat at 20 Hz is about 10 GB of text."""
MAX_EXPANSION = 500
"""How many times its size a gzip file may unpack to. Measurements reach about 50, and a run of one byte 1,000."""
