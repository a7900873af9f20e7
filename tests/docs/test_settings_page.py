"""The manual's settings are the code's."""

import re

from sleepmon.config.check import settings
from sleepmon.config.load import load_profile
from tests.docs.settings_page import PAGE, page

PAGES = sorted(PAGE.parents[1].rglob("*.md"))


def test_the_settings_reference_is_current():
    assert PAGE.read_text(encoding="utf-8") == page(), "Run `python -m tests.docs.settings_page`."


def test_every_setting_that_a_page_names_exists():
    keys = {setting.key for setting in settings()}
    sections = "|".join({key.partition(".")[0] for key in keys})
    text = "\n".join(path.read_text(encoding="utf-8") for path in PAGES)
    named = set(re.findall(rf"(?:`|--set ['\"]?)((?:{sections})\.(?!csv|py|toml)\w+)", text))
    assert len(named) > 30
    assert named - keys == set()


def test_every_example_of_a_profile_loads(tmp_path):
    text = "\n".join(path.read_text(encoding="utf-8") for path in PAGES)
    examples = re.findall(r"^ *```toml\n(.*?)^ *```", text, re.MULTILINE | re.DOTALL)
    assert examples
    for example in examples:
        (tmp_path / "bed.toml").write_text(example if "extends" in example else f'extends = "camera"\n{example}')
        assert load_profile(str(tmp_path / "bed.toml")).sensors
