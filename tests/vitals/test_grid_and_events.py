import numpy as np
import pytest

from sleepmon.core.model import Event, Vitals
from sleepmon.core.samples import Signals
from sleepmon.vitals.events import StateEvents
from sleepmon.vitals.grid import WaveformGrid


def gridded(times, values, block):
    grid, parts = WaveformGrid(["breathing"], 10), []
    for start in range(0, times.size, block):
        part = slice(start, start + block)
        grid.feed("s", Signals(times[part], {"breathing": values[part]}))
        parts.append(grid.advance(times[part][-1], [], {}, last=start + block >= times.size))
    return np.concatenate([rows.values[:, 0] for rows in parts if rows])


@pytest.mark.parametrize("rate_hz", [1, 10, 25, 172])
def test_the_grid_does_not_depend_on_the_size_of_a_block(rate_hz):
    times = np.arange(20 * rate_hz + 1) / rate_hz
    whole = gridded(times, np.sin(times), times.size)
    np.testing.assert_allclose(gridded(times, np.sin(times), 3), whole, atol=1e-9)
    np.testing.assert_allclose(whole, np.sin(np.arange(201) / 10), atol=0.13 if rate_hz == 1 else 0.03)


def test_fast_ripple_does_not_alias_into_breathing():
    times = np.arange(4000) / 200
    assert np.abs(gridded(times, np.cos(2 * np.pi * 50.25 * times), 100)[1:-1]).max() < 0.05


def test_a_gap_is_left_empty():
    times = np.r_[0:50, 100:150] / 10
    assert np.flatnonzero(np.isnan(gridded(times, times, 100))).tolist() == list(range(50, 100))


def test_runs_of_a_state_or_posture_become_events():
    script = (
        [("no_signal", None)] * 2
        + [("breathing", "left")] * 8
        + [("movement", None)] * 4
        + [("breathing", "prone")] * 6
    )
    events = StateEvents()
    rows = [Vitals(n + 1, state, position="lying", posture=posture) for n, (state, posture) in enumerate(script)]
    assert events.feed(rows) + events.cut() == [
        Event(10, 4, "movement"),
        Event(2, 12, "posture", "left"),
        Event(14, 6, "posture", "prone"),
    ]
