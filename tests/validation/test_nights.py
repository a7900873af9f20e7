import numpy as np

from tests.validation.nights import arrests, watch
from tests.validation.recordings import read_recording


def test_two_hours_of_a_real_belt_raise_hardly_an_alarm_and_an_arrest_in_them_does(data):
    recording = read_recording(data, "healthy/person20")
    part = (recording.times > 1800) & (recording.times < 9000)
    seen = watch(recording, recording.times[part] - 1800, {"chest": recording.channels["chest"][part]})
    assert len(seen.raised()) <= 2
    assert np.mean(seen.rates > 0) > 0.9
    assert arrests(data, recording.name, 3) == [(True, True)] * 3
