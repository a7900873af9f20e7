"""Measure speed and memory against their targets: python -m tests.benchmarks [NAME...]"""

import os
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package is compiled, so measure it so.

from tests.benchmarks import consoles, files, live, long_runs, ward

USUAL = {
    "start": live.start,
    "video": files.video,
    "scenes": files.scenes,
    "flow": files.against_flow,
    "waveform": files.waveform,
    "belt": files.belt,
    "pressure": files.pressure,
    "review": files.review,
    "serial": live.serial,
    "bed": live.one_bed,
    "1080p": live.large_picture,
    "consoles": consoles.screens,
    "beds": live.many_beds,
    "broker": ward.through_broker,
}
LONG = {
    "scaling": long_runs.scaling,
    "days": long_runs.five_days,
    "soak": long_runs.half_an_hour,
    "batch": long_runs.batch,
}

if __name__ == "__main__":
    wanted = sys.argv[1:] or list(USUAL)
    if unknown := set(wanted) - set(USUAL | LONG):
        sys.exit(f"There is no benchmark {', '.join(unknown)}. Usual: {', '.join(USUAL)}. Long: {', '.join(LONG)}.")
    short = 0
    for name in wanted:
        for result in (USUAL | LONG)[name]():
            print(result, flush=True)
            short += not result.holds
    sys.exit(bool(short))
