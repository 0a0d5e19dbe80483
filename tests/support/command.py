"""Running the command line as a user does."""

import os
import subprocess
import sys


def run_srhc(*arguments, cwd=None, env=None, timeout=300):
    return subprocess.run(
        [sys.executable, "-m", "srhc", *map(str, arguments)],
        cwd=cwd,
        env=os.environ | (env or {}),
        capture_output=True,
        text=True,
        timeout=timeout,
    )
