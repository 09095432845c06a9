"""Make the pickled call that is on standard input, and pickle its result to standard output."""

import gc
import pickle
import sys
from contextlib import redirect_stdout

import django

gc.set_threshold(900_000)  # This is what manage.py does, to start sooner.
django.setup()
call = pickle.load(sys.stdin.buffer)
with redirect_stdout(sys.stderr):
    result = call()
pickle.dump(result, sys.stdout.buffer)
