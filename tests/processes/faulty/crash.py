"""Run some Python again and again, with `kill -9` one step later each time, until it ends by itself.

A step is a write to the database, a commit, or a file put in place. The books are audited after each kill, and the
number of kills is printed.
"""

import os
import signal
import sys
import traceback
from itertools import count

import django
from django.core.management import call_command
from django.db import connection


def doomed(source, last):
    steps = count(1)

    def step():
        if next(steps) == last:
            os.kill(os.getpid(), signal.SIGKILL)

    def around(work):
        return lambda *words: (step(), work(*words), step())[1]

    def write(execute, sql, *others):
        if sql.startswith(("INSERT", "UPDATE", "DELETE")):
            step()
        return execute(sql, *others)

    connection.commit, os.replace = around(connection.commit), around(os.replace)
    try:
        with connection.execute_wrapper(write):
            exec(source, {"command": lambda *words: call_command(*words, verbosity=0, stdout=sys.stderr)})
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


if __name__ == "__main__":
    django.setup()
    for kills in count():
        call_command("check_books", verbosity=0, stdout=sys.stderr)
        connection.close()
        if not (child := os.fork()):
            doomed(sys.argv[1], kills + 1)
        if (status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])) != -signal.SIGKILL:
            print(kills)
            sys.exit(status)
