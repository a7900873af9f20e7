import pytest

from sleepmon.reports.compare.labels import meaning

SPELLINGS = {
    "apnea": [
        "Obstructive Apnea",
        "mixed_apnea",
        "apnea: central",
        "Central apnea|Central Apnea",
        "OA",
        "閉塞性無呼吸",
    ],
    "hypopnea": ["Hypopnoea", "Obstructive Hypopnea", "hypopnea (3%)"],
    "normal": ["normal", "no apnea"],
    "wake": ["Sleep stage W", "stage_wake", "Wake|0"],
    "light": ["Sleep stage 1", "stage_n2", "Stage 2 sleep|2", "stage estimate: light"],
    "deep": ["Sleep stage 4", "N3"],
    "rem": ["Sleep stage R", "REM sleep|5"],
    "": ["alarm: !!! APNEA, lasted 20 s", "pulse_apnea", "note: apnea seen", "Sleep stage ?", "Arousal", "N", "2", ""],
}


@pytest.mark.parametrize("meant", SPELLINGS)
def test_labels_are_understood_as_labs_spell_them_and_no_others(meant):
    assert {label: meaning(label) for label in SPELLINGS[meant]} == dict.fromkeys(SPELLINGS[meant], meant)
