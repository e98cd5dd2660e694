"""The saaplan command. Each verb imports what it needs when it runs, so that it starts quickly."""

import gc
import io
import os
import sys


def main() -> None:
    # Our matrices are small, and --jobs spreads work better than threads do.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # We report a lost cluster ourselves, and Dask would log a traceback as well.
    os.environ.setdefault(
        "DASK_LOGGING", "{'distributed': 'critical', 'distributed.client': 'critical'}"
    )
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Start-up makes many objects and no garbage, so the collector waits for more of them.
    gc.set_threshold(100_000)
    from planner.cli.app import build_app
    from planner.cli.interrupts import leave_soon_after_ctrl_c

    leave_soon_after_ctrl_c()
    try:
        build_app(sys.argv[1:2])(prog_name="saaplan")
    finally:
        gc.freeze()
