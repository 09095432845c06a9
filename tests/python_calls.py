"""Counts the Python functions that a piece of code calls. Unlike a clock, a count is the same on every machine."""

import sys
from collections import Counter
from contextlib import contextmanager


@contextmanager
def python_calls():
    """Count the calls inside a `with` block, by the name of the function. `total()` gives them all."""
    calls = Counter()

    def count(frame, event, _argument):
        if event == "call":
            calls[frame.f_code.co_name] += 1

    earlier = sys.getprofile()
    sys.setprofile(count)
    try:
        yield calls
    finally:
        sys.setprofile(earlier)
