from sleepmon.config.load import load_profile
from sleepmon.monitor.clock import Clock
from sleepmon.monitor.inputs import Inputs
from sleepmon.pipeline.sensors import build_sensors
from tests.support.command import eventually


def test_what_is_assumed_of_a_played_file_is_told_once(tmp_path):
    (tmp_path / "a.csv").write_text("1\n3\n2\n" * 50)
    profile = load_profile("waveform", [f"source.address={tmp_path}/a.csv", "source.rate_hz=25"])
    inputs = Inputs(profile, build_sensors(profile), Clock())
    inputs.start()
    try:
        assert "no header" in eventually(inputs.new_file_notes)[0]
        assert not inputs.new_file_notes()
    finally:
        inputs.stop()
