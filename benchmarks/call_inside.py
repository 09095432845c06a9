"""Call a function of the benchmarks by its dotted name, with its arguments and its result as JSON."""

import json
import sys

import django
from django.utils.module_loading import import_string


def main() -> None:
    function_name, arguments = sys.argv[1:]
    django.setup()
    function = import_string(f"benchmarks.{function_name}")
    print(json.dumps(function(**json.loads(arguments))))


if __name__ == "__main__":
    main()
