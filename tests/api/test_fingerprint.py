"""A checkpoint's fingerprint knows every field of a day."""

import dataclasses

import pytest

from slotwright.api.fingerprint import NOT_STORED, STORED_FIELDS


@pytest.mark.parametrize("noun", STORED_FIELDS)
def test_a_new_field_must_be_spelled_or_left_out_on_purpose(noun):
    spelled = f"{STORED_FIELDS[noun]} {NOT_STORED.get(noun, '')}".split()
    assert {name.rpartition("=")[2] for name in spelled} == {field.name for field in dataclasses.fields(noun)}
