from sleepmon.core.phrases import natural_key


def test_names_sort_by_every_number_in_them():
    assert sorted(["10a", "bed10", "2a", "Bed2", "2"], key=natural_key) == ["2", "2a", "10a", "Bed2", "bed10"]
