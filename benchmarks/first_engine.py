"""Time the first release's engine on its own benchmark's year. `benchmarks.engine` runs this in that release's folder.

It prints the year's total. Then, for each number of calls on standard input, it prints the seconds that they took.
"""

import sys
import timeit
from importlib import import_module


def main() -> None:
    its_benchmark = import_module("benchmarks.engine")
    rate_year = its_benchmark.ours(its_benchmark.load_wh())
    print(sum(bill.total for bill in rate_year()), flush=True)
    for line in sys.stdin:
        print(timeit.timeit(rate_year, number=int(line)), flush=True)


if __name__ == "__main__":
    main()
