import pytest

from sleepmon.sources.settings import SourceSettings


@pytest.mark.parametrize(
    ("fields", "name"),
    [
        ({"marker": "AA 5"}, "marker"),
        ({"framing": "trailer"}, "marker"),
        ({"ignore_fields": (0,)}, "ignore_fields"),
        ({"encoding": "klingon"}, "encoding"),
        ({"encoding": "base64"}, "encoding"),
    ],
)
def test_settings_that_cannot_work_are_refused_by_name(fields, name):
    with pytest.raises(ValueError, match=name):
        SourceSettings(**fields)
