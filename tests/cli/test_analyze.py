import csv
import json
import multiprocessing
import os
import subprocess
import threading
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from sleepmon.cli import analyze
from sleepmon.cli.night_names import night_names
from sleepmon.core.errors import SleepmonError
from sleepmon.pipeline import batch
from sleepmon.sources import pipes
from tests.support.command import COMMAND, sleepmon


def belt(seconds):
    return "time_s,chest\n" + "".join(f"{n / 5},{np.sin(n * np.pi / 10):.3f}\n" for n in range(5 * seconds))


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Runs the command in this process, in a folder that holds belt.csv, and gives what it printed last."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(batch, "exit_on_termination", lambda: None)
    Path("belt.csv").write_text(belt(20))

    def call(*words):
        output = CliRunner().invoke(analyze.command, words, catch_exceptions=False).output
        return json.loads(output[output.index("{") :])

    return call


def test_with_no_profile_and_no_folder_it_writes_a_new_night_each_time(call):
    assert call("belt.csv") == call("waveform", "belt.csv") | {"counts": call("belt.csv", "--overwrite")["counts"]}
    assert sorted(str(path.parent) for path in Path().glob("*/summary.json")) == ["belt-night", "belt-night-2"]


def test_a_profile_is_still_known_without_the_ending_toml(call):
    Path("mine.txt").write_text('extends = "waveform"\n')
    assert call("mine.txt", "belt.csv")["duration_s"] == 20


@pytest.mark.parametrize(
    ("words", "cause"),
    [("waveform", "Name a recording"), ("wavefrom belt.csv", "Did you mean waveform"), ("gone.csv", "No such file")],
)
def test_a_mistake_is_named_and_writes_nothing(call, words, cause):
    with pytest.raises(SleepmonError, match=cause):
        call(*words.split())
    assert list(Path().iterdir()) == [Path("belt.csv")]


def feeding(name, text):
    os.mkfifo(name)
    threading.Thread(target=Path(name).write_text, args=(text,), daemon=True).start()
    return name


def test_a_named_pipe_is_read_and_its_errors_name_it(call, monkeypatch):
    assert call(feeding("good", belt(30)))["duration_s"] == 30
    with pytest.raises(SleepmonError, match=r"^bad: It has no rows of numbers"):
        call("waveform", feeding("bad", "hello\n"))
    monkeypatch.setattr(pipes, "MAX_PIPED_BYTES", 100)
    with pytest.raises(SleepmonError, match="limit for a pipe"):
        call(feeding("long", belt(30)))


def test_standard_input_is_read_and_leaves_no_copy(tmp_path):
    options = {"cwd": tmp_path, "env": os.environ | {"TMPDIR": str(tmp_path)}, "capture_output": True, "text": True}
    done = subprocess.run([*COMMAND, "analyze", "-"], input=belt(30), **options)
    assert json.loads(done.stdout)["duration_s"] == 30
    assert "`waveform` was chosen" in done.stderr and "written to stdin-night" in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["stdin-night"]


def test_a_batch_carries_on_past_a_bad_file_and_lists_it(tmp_path):
    for name, text in {"a.csv": belt(60), "=b.csv": "hello\n", "c.csv": belt(70)}.items():
        (tmp_path / name).write_text(text)
    words = ["analyze", "waveform", "a.csv", "=b.csv", "c.csv", "--each", "--jobs", "2", "--out", "all"]
    done = sleepmon(*words, cwd=tmp_path)
    assert done.returncode == 2 and "1 of 3 recordings could not be analysed:\n  =b.csv: It has no rows" in done.stderr
    with (tmp_path / "all/summary.csv").open() as file:
        rows = [(row["file"], row["night"], row["duration_s"], bool(row["error"])) for row in csv.DictReader(file)]
    assert rows == [("a.csv", "a", "60", False), ("'=b.csv", "", "", True), ("c.csv", "c", "70", False)]
    assert sorted(path.name for path in (tmp_path / "all").iterdir()) == ["a", "c", "summary.csv"]
    with pytest.raises(SleepmonError, match="--overwrite"):
        batch.prepare_folder(tmp_path / "all", overwrite=False)


def test_a_process_that_dies_costs_only_its_own_recording(tmp_path):
    items = []
    for name, seconds in (("first", 40), ("killed", 30), ("last", 20)):
        (tmp_path / f"{name}.csv").write_text(belt(seconds))
        items.append(batch.BatchItem(name, tmp_path / f"{name}.csv", tmp_path / name))
    others = set(multiprocessing.active_children())
    for item in batch.run_batch(items, ("waveform", (), False), 1, lambda share: None):
        if item.name == "first":
            [worker] = set(multiprocessing.active_children()) - others
            worker.kill()
    assert [item.summary.get("duration_s") for item in items] == [40, None, 20] and "died" in items[1].error


def test_a_password_in_a_mistaken_input_is_neither_printed_nor_stored(tmp_path):
    done = sleepmon("analyze", "camera", "rtsp://me:secret@cam/live", "--each", cwd=tmp_path)
    assert done.returncode == 2
    assert "secret" not in done.stdout + done.stderr + (tmp_path / "nights/summary.csv").read_text()


def test_recordings_of_one_name_get_folders_of_their_own():
    paths = ["a/night.edf", "b/night.edf", "x.csv.gz", "x.edf", "summary.csv.csv", ".hidden.csv"]
    assert night_names([Path(path) for path in paths]) == ["a-night", "b-night", "x", "x-2", "summary.csv-2", "hidden"]
