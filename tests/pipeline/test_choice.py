import pytest

from sleepmon.core.errors import SleepmonError
from sleepmon.pipeline.choice import choose_profile


def choose(folder, content, *overrides):
    (folder / "input").write_bytes(content.encode() if isinstance(content, str) else content)
    return choose_profile(folder / "input", overrides)[0].name


def table(*names):
    return ",".join(names) + "\n" + "".join(",".join([f"{n}.5"] * len(names)) + "\n" for n in range(5))


@pytest.mark.parametrize(
    ("content", "profile"),
    [
        (table("time_s", "Thorax", "RR"), "waveform"),
        (table("Resp"), "waveform"),
        (table("t", "value"), "waveform"),
        (b"0".ljust(256), "waveform"),
        (table("time", "Q1", "Q2"), "fg-unit"),
        (table("time_s"), "beats"),
        (table("Timestamp", "HR", "RR-interval [ms]"), "beats"),
        (table("time_s", *(f"p{n}" for n in range(64))), "pressure-bed"),
        (b"\x00\x00\x00\x18ftypmp42", "camera"),
    ],
    ids=range(9),
)
def test_the_profile_follows_from_what_the_file_holds(tmp_path, content, profile):
    assert choose(tmp_path, content) == profile


@pytest.mark.parametrize(
    "content", [table("time_s", "SpO2"), table("t", "ch1", "ch2"), "800\n810\n790\n"], ids=range(3)
)
def test_a_table_that_could_be_anything_gets_no_profile(tmp_path, content):
    with pytest.raises(SleepmonError, match="Put a profile before it"):
        choose(tmp_path, content)


def test_a_channel_that_the_user_names_settles_it(tmp_path):
    assert choose(tmp_path, table("t", "ch1", "ch2"), "source.channels.chest=ch2") == "waveform"
