"""Bad input gets a plain message, and the last good pictures stay."""

import json

import numpy as np
from playwright.sync_api import expect

import cofield
from tests.support import REFERENCE, reference_model


def test_bad_values_are_named_and_nothing_is_lost(visitor):
    visitor.choose("Form", "full")
    visitor.unfold("Smoothness")
    picture = visitor.column("field2", "values")
    for label, text, message in [
        ("b₁₂", "-2", "singular"),
        ("κ₁₁", "NaN", "κ₁₁ must be a finite number"),
        ("η₁", "-1", "η₁ (eta) must be from"),
        ("ρ", "<b>2</b>", "ρ must be a number, not '<b>2</b>'"),
    ]:
        before = visitor.entry(label).input_value()
        visitor.type(label, text)
        expect(visitor.alert()).to_contain_text(message)
        assert visitor.entry(label).input_value() == before
    np.testing.assert_array_equal(visitor.column("field2", "values"), picture)
    visitor.choose("Form", "triangular")
    expect(visitor.alert()).to_have_count(0)
    visitor.choose("α₁₁", "0")
    expect(visitor.alert()).to_contain_text("infinite variance")
    expect(
        visitor.page.get_by_role("radiogroup", name="α₁₁").get_by_role("radio", name="2")
    ).to_be_checked()


def test_a_failure_on_the_mesh_rolls_back_too(visitor):
    picture = visitor.column("field1", "values")
    visitor.type("κ₁₁", "1e-8")
    expect(visitor.alert()).to_contain_text("too small to compute with")
    assert visitor.entry("κ₁₁").input_value() == "0.1"
    np.testing.assert_array_equal(visitor.column("field1", "values"), picture)
    visitor.slide("ρ", 10)
    expect(visitor.alert()).to_have_count(0)


def test_model_files_open_save_and_are_refused(visitor, tmp_path):
    good = REFERENCE["system_norway"]["model"]
    visitor.open_file(json.dumps(good).encode())
    expect(visitor.entry("κ₁₁")).to_have_value("7.6867", timeout=30_000)
    for content, message in [
        (b"{oops", "Not valid JSON"),
        (json.dumps(good | {"<script>": 1}).encode(), "Unknown key '<script>'"),
        (b" " * 30_000_000, "at most 12 MiB"),
    ]:
        visitor.open_file(content)
        expect(visitor.alert()).to_contain_text(message, timeout=30_000)
    assert cofield.load_model(visitor.download("model.json")) == reference_model("system_norway")


def test_an_unfit_mesh_is_warned_about_until_it_is_mended(visitor):
    status = visitor.page.get_by_role("status")
    visitor.type("κ₁₁", "1")
    expect(status).to_contain_text("too coarse: field 1 has range 2.83")
    visitor.type("κ₁₁", "0.04")
    expect(status).to_contain_text("too narrow: field 1 has range 70.7")
    visitor.unfold("Domain and mesh")
    visitor.type("extension", "80")
    expect(status).to_be_empty()
