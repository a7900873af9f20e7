"""The shipped models on a few of the records that they were fitted to. rhythm.py leaves each person out."""

from sleepmon.scoring.staging.model import load_model
from tests.validation.fit_staging import fit_stages, left_out, read_records
from tests.validation.staging import minutes_right, three_stage_kappa


def test_the_shipped_stage_model_follows_the_experts(data):
    records = read_records(data / "beats-stages", ["slp01b", "slp45", "slp66"])
    assert three_stage_kappa((record, load_model("stages")) for record in records) > 0.45


def test_the_shipped_apnea_model_follows_the_experts(data):
    records = read_records(data / "beats-apnea", ["a04", "a19", "b01", "c01"])
    assert minutes_right((record, load_model("pulse_apnea")) for record in records) > 0.9


def test_the_shipped_stage_model_is_what_the_script_fits(data):
    fitted, shipped = fit_stages(read_records(data / "beats-stages")), load_model("stages")
    assert list(fitted.terms) == list(shipped.terms)
    for name, term in fitted.terms.items():
        assert max(abs(a - b) for a, b in zip(term.weights, shipped.terms[name].weights, strict=True)) < 0.01


def test_no_person_is_judged_by_their_own_other_night(data):
    records = read_records(data / "beats-stages", ["slp01a", "slp01b", "slp67x"])
    seen = {record.name: names for record, names in left_out(records, lambda others, _: [r.name for r in others])}
    assert seen == {"slp01a": ["slp67x"], "slp01b": ["slp67x"], "slp67x": ["slp01a", "slp01b"]}
