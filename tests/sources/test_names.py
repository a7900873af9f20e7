import pytest

from sleepmon.sources.names import find_channels
from sleepmon.sources.settings import SourceSettings
from tests.support.sources import BELTS


@pytest.mark.parametrize(
    ("labels", "found"),
    [
        (["Thermistor (uV)", "Thorax"], {"thermistor": 0, "chest": 1}),
        (["Resp oro-nasal"], {"thermistor": 0}),
        (["Thermistor", "Nasal pressure"], {"flow": 1}),
    ],
)
def test_a_thermal_sensor_is_told_from_a_flow_meter_by_its_label(labels, found):
    assert find_channels(labels, SourceSettings(), BELTS) == found
