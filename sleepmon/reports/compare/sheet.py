"""A comparison as text."""

import textwrap

from sleepmon.reports.compare.agreement import Figures
from sleepmon.reports.formatting import NOTICE, SIMULATED, length_text, name_of, number_text, shortened, table_lines
from sleepmon.reports.sheet import WIDTH, labelled
from sleepmon.scoring.staging.measures import EPOCH_S

OFFSET_FROM = {
    "given": ["as given"],
    "breathing": ["found from the breathing"],
    "heart": ["found from the heart rate"],
    "clocks": ["NOT FOUND in the signals", "taken from the two start times", "give --offset if they are wrong"],
    "assumed": ["NOT FOUND in the signals", "they are taken to start together", "give --offset if they do not"],
}
LABELS_OFFSET_FROM = {name: [words for words in OFFSET_FROM[name] if "NOT FOUND" not in words] for name in OFFSET_FROM}
"""Labels have no signal in which to search for the offset, so they never say NOT FOUND."""


def comparison_lines(found: Figures) -> list[str]:
    drift = [f"clock drift {found['drift_ppm']:+} ppm"] * bool(found["drift_ppm"])
    scored = found["reference_kind"] == "scored"
    how = (LABELS_OFFSET_FROM if scored else OFFSET_FROM)[found["offset_from"]]
    rows = {
        "Offset": [f"{found['offset_s']:+.2f} s", *how, *drift],
        "In common": [length_text(found["overlap_s"])],
        "Waveform": _waveform(found["waveform"]),
        "Breathing": _rate(found["breathing_rate"], derived=found["breathing_rate_derived"]),
        "Heart": _rate(found["heart_rate"]),
        "Breaths": _breaths(found["breaths"]),
        "Volume": [] if "scored breaths" in found["channels"] else _volume(found["breaths"]),
        "Events": _events(found["events"]),
    }
    rows = {label: phrases for label, phrases in rows.items() if phrases or not scored}
    return [
        shortened(f"{found['night']} against {found['reference']} ({', '.join(found['channels'])})", WIDTH),
        SIMULATED * found["simulated"],
        *(line for label, phrases in rows.items() for line in labelled(label, phrases or ["not in both"])),
        "",
        *_detections(found),
        *_stages(found["stages"]),
        *(line for note in found["notes"] for line in textwrap.wrap(shortened(f"Note: {note}", 3 * WIDTH), WIDTH)),
        *["Errors are the night less the reference."] * bool(found["breathing_rate"] or found["heart_rate"]),
        NOTICE,
    ]


def _detections(found: Figures) -> list[str]:
    epochs = f"{found['epochs']['epochs']} epochs of {found['epochs']['length_s']:g} s" if found["epochs"] else ""
    rows = [
        [name, str(figures["reference"]), str(figures["night"])]
        + [number_text(figures.get(key), ".3f") for key in ("sensitivity", "precision", "f1", "kappa")]
        for name, figures in (("Breaths", found["breaths"]), ("Events", found["events"]), (epochs, found["epochs"]))
        if figures and (figures["reference"] or figures["night"])
    ]
    heads = ["", "Reference", "Night", "Sensitivity", "Precision", "F1", "Kappa"]
    return [*table_lines([heads, *rows], "<>>>>>>"), ""] if rows else []


def _stages(figures: Figures | None) -> list[str]:
    if not figures:
        return []
    phrases = [
        f"{figures['agreement']:.0%} of {figures['epochs']} epochs agree",
        f"kappa {number_text(figures['kappa'], '.3f')}",
    ]
    heads = ["Reference \\ night", *map(name_of, figures["confusion"])]
    rows = [[name_of(stage), *map(str, counts.values())] for stage, counts in figures["confusion"].items()]
    return [*labelled("Stages", phrases), *table_lines([heads, *rows], "<" + ">" * len(rows)), ""]


def _waveform(figures: Figures | None) -> list[str]:
    if not figures:
        return []
    return [
        f"correlation {figures['correlation']:.2f} (the median of {figures['windows']} windows)",
        f"lowest {figures['lowest']:.2f}",
        *[f"upside down in {figures['upside_down']}"] * bool(figures["upside_down"]),
    ]


def _rate(figures: Figures | None, *, derived: bool = False) -> list[str]:
    if not figures:
        return []
    if figures["error"] is None:
        return ["the night has too few rates to compare"]
    return [
        f"mean error {figures['error']:.2f}/min{' (derived from the pulse)' * derived}",
        f"bias {figures['bias']:+.2f}",
        *(["limits of agreement {:+.2f} to {:+.2f}".format(*figures["limits"])] if figures["limits"] else []),
        f"{figures['epochs']} epochs of {EPOCH_S} s",
        f"a rate was shown {figures['shown']:.0%} of the time",
    ]


def _breaths(figures: Figures | None) -> list[str]:
    if not figures:
        return []
    return [
        f"{figures['matched']} of the reference's {figures['reference']} found",
        f"{figures['night'] - figures['matched']} extra",
        f"error of the count by minute {number_text(figures['rate_error'], '.2f')}/min",
    ]


def _volume(figures: Figures | None) -> list[str]:
    if not figures or figures["volume_r2"] is None:
        return ["too few breaths in common"] if figures else []
    return [
        f"R2 {figures['volume_r2']:.2f}",
        f"{figures['volume_breaths']} breaths",
        f"a scale for each still stretch ({figures['stretches']})",
    ]


def _events(figures: Figures | None) -> list[str]:
    if not figures or not (figures["reference"] or figures["night"]):
        return ["no apnea or hypopnea in either"] if figures else []
    unwatched = f" ({figures['missed_unwatched']} with the bed empty or no signal)" * bool(figures["missed_unwatched"])
    return [
        f"{figures['found']} of the reference's {figures['reference']} apneas and hypopneas found",
        f"{figures['extra']} extra",
        f"{figures['missed']} missed{unwatched}",
        f"{figures['apneas_found_as_apneas']} of its {figures['reference_apneas']} apneas scored as apneas",
    ]
