"""Recompute every published accuracy figure: python -m tests.validation [--data FOLDER] [TOPIC...]"""

import argparse
import os
from importlib import import_module
from pathlib import Path

from tests.validation.figure import DATA

TOPICS = (
    "nights",
    "breaths",
    "camera",
    "fg",
    "scoring",
    "pressure",
    "posture",
    "joints",
    "bed_pulse",
    "face",
    "degraded_faces",
    "staging",
    "alarms",
)

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--data", type=Path, default=DATA, help="the folder of public recordings")
parser.add_argument("topics", nargs="*", metavar="TOPIC", help=", ".join(TOPICS))
arguments = parser.parse_args()
if unknown := set(arguments.topics) - set(TOPICS):
    parser.error(f"there is no topic {', '.join(unknown)}")
if not arguments.data.is_dir():
    parser.error(f"there is no folder {arguments.data}")
for topic in arguments.topics or TOPICS:
    print(f"\n{topic}", flush=True)
    for figure in import_module(f"tests.validation.{topic}").figures(arguments.data):
        print(f"  {figure.origin:<9} {figure.value:>8.4g} {figure.unit:<8} {figure.name}", flush=True)
