"""The names that people and machines give to channels, in table headers and EDF labels."""

import re
import unicodedata
from collections.abc import Sequence

from sleepmon.core.errors import SleepmonError
from sleepmon.core.samples import Intake
from sleepmon.sources.recording import NothingToReadError
from sleepmon.sources.settings import SourceSettings

FG_RECORD = ("frame", "time", "q1", "q2", "state", "quasi_tidal_volume", "tidal_time", "breathing_rate")
"""The record that an FG unit writes for each frame (Aoki's thesis, section 3.1.8)."""

# These words say what a sensor is, and may come in any order around the word that says where it is.
_SENSOR = r"(res|resp|respiration|respiratory|breathing|effort|eff|belt|rip|band|piezo|inductance|mov\w*)"
_THERMAL = (
    r"(resp )?((oro ?|oral )?nasal|t ?flow|(air ?)?flow th\w*"
    r"|((oro ?|oral )?nasal )?therm(istor|ocouple|al|o)?( ?(air ?)?flow)?)"
)


def _effort(place: str) -> tuple[str, str]:
    """Patterns for a belt at a place on the body: first with few other words, then with more or with a number."""
    return (
        rf"({_SENSOR} )?({place})( ?{_SENSOR})?",
        rf"({_SENSOR} ?){{0,3}}({place})( ?({_SENSOR}|signal|\d)){{0,3}}",
    )


_ALIASES = {
    "chest": (
        *_effort(r"chest|thorax|thora(c(ic?)?)?|thor|tho|thx|rib ?cage|rc|brust|胸部?|resp c"),
        r"resp|rsp|respiration|respiratory|breathing|breath|effort|belt|rip|impedance|atmung|呼吸(波形)?",
        r"(resp|rsp|respiration|respiratory|breathing) (signal|effort|belt|band|rip|wave|waveform|raw|clean|sum)|sum",
    ),
    "abdomen": _effort(r"abdom(en?|i(n(al?)?)?)?|abdo|abd|ab|belly|bauch|腹部?|resp a"),
    "flow": (
        r"(resp |nasal |cpap |c |new )?(air ?)?flow( rate| patient| \d+ ?ms)?|new air|気流",
        r"(resp )?(nasal ?pres\w*|n ?press?|(nasal )?cannula( flow)?|p ?flow|flow pres\w*|ptaf)|resp n",
        _THERMAL,
    ),
    "q1": (r"q ?1( ?値| value)?",),
    "q2": (r"q ?2( ?値| value)?",),
    "state": (r"状態判別結果",),
    "quasi_tidal_volume": (r"qtv|準一回換気量",),
    "tidal_time": (r"一回呼吸時間",),
    "breathing_rate": (r"resp(iration|iratory)? rate|呼吸数",),
    "ecg": (r"(ecg|ekg)( ?\w+)?|心電図", r"(lead |ml)?ii"),
    "heart_rate": (r"hr|heartrate|pulse( rate)?|pr|bpm|心拍数",),
    "volume": (r"vol|(lung|resp) volume|spirometer",),
}
"""For each channel, the patterns that match a whole label in `plain` form, the most specific first."""
_BRACKETED = re.compile(r"[(\[{].*?[)\]}]")
_UNIT = re.compile(r" (m?v|uv|a ?u|ohms?|[mc]m|m?l|l (s|min)|bpm|raw|adc|counts)$")


def words(label: str) -> str:
    """A label in lower case, with single spaces for all punctuation."""
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", label[:200]).casefold()))


def plain(label: str) -> str:
    """The words of a label without its unit: `Thorax [mV]` gives `thorax`."""
    return _UNIT.sub("", words(_BRACKETED.sub(" ", unicodedata.normalize("NFKC", label[:200]))))


def is_fg_record(fields: Sequence[str]) -> bool:
    """Whether these are the fields of an FG unit's record, whose second is the time of day."""
    return len(fields) == len(FG_RECORD) and fields[1].count(":") == 2


def quoted_list(labels: Sequence[str]) -> str:
    """Labels for a message, cut short."""
    return ", ".join(repr(label[:30]) for label in labels[:12]) + (", ..." if len(labels) > 12 else "")


def find_label(labels: Sequence[str], wanted: str, setting: str) -> int:
    """Return the index of the label that a setting names. Case and unit may differ, and `#2` is the second label."""
    if re.fullmatch(r"#[1-9][0-9]{0,5}", wanted) and wanted not in labels and int(wanted[1:]) <= len(labels):
        return int(wanted[1:]) - 1
    for form in (str.strip, words, plain):
        found = [index for index, label in enumerate(labels) if form(label) == form(wanted) != ""]
        if len(found) == 1:
            return found[0]
    kind = SleepmonError if found else NothingToReadError
    raise kind(
        f"{setting} is {wanted!r}, which is not exactly one of {quoted_list(labels)}. "
        "Name one of them, or give its place, as in #2."
    )


def find_channels(labels: Sequence[str], settings: SourceSettings, intake: Intake) -> dict[str, int]:
    """Return the index of each wanted channel among the labels. If the settings name any, only those are read.

    A `flow` whose label shows that it measures temperature is given as `thermistor`.
    """
    if unknown := sorted(set(settings.channels) - set(intake.channels)):
        raise SleepmonError(
            f"source.channels names {quoted_list(unknown)}. This sensor reads {quoted_list(intake.channels)}."
        )
    if chosen := settings.channels:
        names = [name for name in intake.channels if name in chosen]
        found = {name: find_label(labels, chosen[name], f"source.channels.{name}") for name in names}
    else:
        found = {name: index for name in intake.channels if (index := _find_alias(labels, name)) is not None}
    if "flow" in found and any(re.fullmatch(_THERMAL, form(labels[found["flow"]])) for form in (words, plain)):
        found["thermistor"] = found.pop("flow")
    return found


def _find_alias(labels: Sequence[str], name: str) -> int | None:
    # `Resp (abdomen)` is told by what is in its brackets, and `Flow (L/s)` without.
    forms = [words(label) if _is_alias(words(label)) else plain(label) for label in labels]
    for pattern in (re.escape(words(name)), *_ALIASES.get(name, ())):
        found = [index for index, form in enumerate(forms) if re.fullmatch(pattern, form)]
        if len(found) > 1 and name != "ecg":  # Any lead of an ECG gives the same beats.
            raise SleepmonError(
                f"{quoted_list([labels[index] for index in found])} could each be the {name} channel. "
                f"Choose by its name or its place, as in --set 'source.channels.{name}=#{found[0] + 1}'."
            )
        if found:
            return found[0]
    return None


def _is_alias(label: str) -> bool:
    return any(re.fullmatch(pattern, label) for patterns in _ALIASES.values() for pattern in patterns)


def is_channel(label: str, intake: Intake) -> bool:
    """Whether a label is a usual name of any channel."""
    return _is_alias(words(label)) or _is_alias(plain(label)) or plain(label) in map(words, intake.channels)


def has_channel(labels: Sequence[str], settings: SourceSettings, intake: Intake) -> bool:
    """Whether any wanted channel is among the labels, or is named in the settings."""
    if settings.channels:
        return set(settings.channels) <= set(intake.channels)
    try:
        return bool(find_channels(labels, settings, intake))
    except SleepmonError:  # Several labels could be one channel.
        return True


def no_channel(labels: Sequence[str], intake: Intake) -> SleepmonError:
    """Make the error for a file that has none of the wanted channels."""
    return NothingToReadError(
        f"It has no {' or '.join(intake.channels[:3])} channel among {quoted_list(labels)}. "
        f"If one of them is, name it: --set source.channels.{intake.channels[0]}=LABEL."
    )
