"""The tutorial's commands and code, and then the examples of the Python page, run as they are written."""

import re
import shlex
from pathlib import Path

from sleepmon.cli.group import sleepmon

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", (DOCS / page).read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def test_the_tutorial_runs_and_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    printed = ""
    for kind, text in blocks("tutorial.md") + blocks("reference/python.md"):
        if kind == "text":
            assert text in printed
        elif kind == "python":
            exec(text, {})
        else:
            for program, *words in map(shlex.split, text.splitlines()):
                assert program == "sleepmon" and not sleepmon.main(words, standalone_mode=False)
        printed = capsys.readouterr().out
    assert "apnea raised" in printed
    for name, told in (("night", "Breathing rate"), ("apnea", "Abdomen"), ("agreement", "1.96 SD")):
        assert told in (tmp_path / f"{name}.svg").read_text(encoding="utf-8")
    assert len((tmp_path / "night.csv").read_text(encoding="utf-8").splitlines()) == 361
