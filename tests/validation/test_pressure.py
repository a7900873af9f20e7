from tests.validation.pressure import single_sensor, watch


def test_a_real_force_sensor_gives_the_heart_rate_most_of_the_time(data):
    shown, right = single_sensor(data, "bed_a")
    assert shown.value >= 50
    assert right.value >= 90


def test_a_real_mat_with_a_bad_frame_and_hot_cells_never_loses_its_sleeper(data):
    assert set(watch(data / "posture/vista_6.csv.gz", grid=(64, 32)).seen("position", 3)) == {"lying"}
