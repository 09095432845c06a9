"""The first release's code, which is the baseline for several figures. It runs on today's libraries."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.installation import BENCH_FOLDER, ROOT

COMMIT = "9ee0f33"


def first_release_folder() -> Path:
    """Return the folder that holds the code. It is taken from the repository the first time that it is asked for."""
    folder = BENCH_FOLDER / "first-release"
    if folder.exists():
        return folder
    archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, stdout=subprocess.PIPE, check=False)
    if archive.returncode:
        sys.exit(f"The benchmarks need a clone of the repository that has commit {COMMIT}.")
    BENCH_FOLDER.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=BENCH_FOLDER) as scratch:
        unfinished = Path(scratch, "code")
        unfinished.mkdir()
        subprocess.run(["tar", "-x"], input=archive.stdout, cwd=unfinished, check=True)
        unfinished.rename(folder)
    return folder
