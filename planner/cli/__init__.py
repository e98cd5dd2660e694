"""The saaplan command. Each verb imports what it needs when it runs, so that it starts quickly."""

import io
import os
import sys


def main() -> None:
    # Our matrices are small, and --jobs spreads work better than threads do.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    from planner.cli.app import app

    app(prog_name="saaplan")
