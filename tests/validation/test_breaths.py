from tests.validation.breaths import depth_figures, impedance_figures


def test_real_breaths_are_found_where_the_annotator_put_them(data):
    f1, rate_error, *_ = impedance_figures(data, limit=4)
    assert f1.value > 0.96
    assert rate_error.value < 0.45


def test_real_depth_traces_get_their_paced_rate(data):
    given, right, _ = depth_figures(data, limit=6)
    assert given.value == right.value == 1
