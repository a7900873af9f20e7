import gzip
from itertools import islice

import pytest

from sleepmon.reports.compare.agreement import overlapped
from tests.validation.scoring import analyze, read_labels

HOURS = 3


@pytest.mark.parametrize(("name", "band"), [("a01", "severe"), ("c01", "normal")])
def test_the_first_hours_of_a_real_night_are_scored_as_the_experts_did(data, tmp_path, name, band):
    with gzip.open(data / "apnea" / f"{name}.csv.gz") as night:
        (tmp_path / "belts.csv").write_bytes(b"".join(islice(night, HOURS * 3600)))
    summary, events, _ = analyze(tmp_path / "belts.csv")
    minutes = read_labels(data / "apnea" / f"{name}.labels.csv").epochs[: HOURS * 60]
    right = [
        found == (minute.kind == "apnea") for minute, found in zip(minutes, overlapped(minutes, events), strict=True)
    ]
    assert sum(right) > 0.88 * len(right)
    assert summary["band"] == band
