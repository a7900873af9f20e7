import pytest

from sleepmon.core.errors import SleepmonError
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


@pytest.mark.parametrize(
    "labels",
    [
        ["Resp Belt Thor", "Resp Belt Abdo"],
        ["Resp Effort Thor", "Respiration Abdo"],
        ["RIP Thora", "Resp Belt Abdome"],
        ["ChestBelt1", "Abd RIP Effort"],
        ["Thor", "Abdo", "Thor 2", "Resp Rate"],
    ],
)
def test_a_belt_is_told_by_its_place_among_words_that_say_what_it_is(labels):
    assert find_channels(labels, SourceSettings(), BELTS) == {"chest": 0, "abdomen": 1}


def test_one_of_two_equal_labels_is_chosen_by_its_place():
    labels = ["EEG", "Flow Patient", "Flow Patient"]
    with pytest.raises(SleepmonError, match=r"source\.channels\.flow=#2"):
        find_channels(labels, SourceSettings(), BELTS)
    assert find_channels(labels, SourceSettings(channels={"flow": "#3"}), BELTS) == {"flow": 2}
