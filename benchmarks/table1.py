"""The processor time of Table 1, against that of another checkout.

Run `python benchmarks/table1.py REPLICATIONS CHECKOUT`. The two take turns, row by row, and each
solves the same samples and tests its decisions on the same 100,000 scenarios.
"""

import os
import subprocess
import sys
from pathlib import Path

from experiments.paper.published import CONTINUOUS

WORKER = """
import sys, time, highspy, scipy.sparse.linalg
from experiments.paper.runs import Run, violation_run
for line in sys.stdin:
    n, m, samples, replication = map(int, line.split())
    began = time.process_time()
    found = violation_run(Run(n, m, samples, 0, replication), test_samples=100_000, mip_gap=1e-3)
    found = found if isinstance(found, dict) else found.to_dict()
    print(time.process_time() - began, found["objective"], found["violation"], flush=True)
"""


def worker(checkout):
    environment = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", WORKER], cwd=checkout, env=environment, **pipes)


def timed(process, *run):
    print(*run, file=process.stdin, flush=True)
    return tuple(map(float, process.stdout.readline().split()))


if __name__ == "__main__":
    here, there = Path(__file__).resolve().parent.parent, Path(sys.argv[2]).resolve()
    our_total = their_total = 0.0
    with worker(here) as ours, worker(there) as theirs:
        for replication in range(int(sys.argv[1])):
            for size in CONTINUOUS:
                new, old = (timed(process, *size, replication) for process in (ours, theirs))
                our_total, their_total = our_total + new[0], their_total + old[0]
                answers = f"objectives {new[1]:.6f}, {old[1]:.6f}; violations {new[2]}, {old[2]}"
                print(f"{size}: {new[0]:.1f} s against {old[0]:.1f} s; {answers}", flush=True)
    print(f"{our_total:.0f} s against {their_total:.0f} s: {our_total / their_total:.2f}")
