"""The household's page, by the browser's language."""

import re
from html import unescape
from pathlib import Path
from string import Formatter

import pytest
from babel.messages.extract import extract_from_dir
from babel.messages.pofile import read_po
from hypothesis import given
from hypothesis import strategies as st

from central.devices.registry import KINDS
from central.model.words import Phrase, duration
from central.web.pages.language import CODES, TRANSLATIONS, Language, preferred
from tests.central.service.harness import small_recording
from tests.central.web.served import served_world

OTHERS = CODES[1:]


@pytest.fixture(scope="module")
def messages():
    methods, options = [("**.py", "python"), ("**.html", "jinja2")], {"**.html": {"silent": "false"}}
    return {found[2] for found in extract_from_dir(Path(__file__).parents[3] / "central", methods, options)}


def fields(text):
    return {name for _, name, _, _ in Formatter().parse(text)} - {None}


@pytest.mark.parametrize("code", OTHERS)
def test_every_message_is_translated_with_its_fields(code, messages):
    with (TRANSLATIONS / f"{code}.po").open("rb") as file:
        catalogue = [message for message in read_po(file, abort_invalid=True) if message.id]
    assert {message.id for message in catalogue} == messages
    for message in catalogue:
        english = message.id[0] if message.pluralizable else message.id
        for translated in message.string if message.pluralizable else [message.string]:
            assert translated and not message.fuzzy, english
            assert fields(translated) == fields(english), english
    assert all(isinstance(kind.words.name, Phrase) for kind in KINDS.values())


@pytest.mark.parametrize(
    ("code", "slots", "said"),
    [
        ("en", 5, "1 hour 15 minutes"),
        ("de", 4, "1 Stunde"),
        ("fr", 9, "2 heures et 15 minutes"),
        ("it", 8, "2 ore"),
    ],
)
def test_durations_take_each_languages_plural(code, slots, said):
    assert Language(code).say(duration(slots)) == said


@pytest.mark.parametrize(
    ("header", "code"),
    [
        ("de-CH,de;q=0.9,en;q=0.8", "de"),
        ("en-GB,en;q=0.9,de;q=0.8", "en"),
        ("rm, FR-ch ; q=0.5, it;q=0.7, *;q=0.1", "it"),
        ("fr,it", "fr"),
        ("de;q=0", "en"),
        ("del, ../de, de;q=x", "en"),
        ("", "en"),
    ],
)
def test_the_browsers_favourite_is_chosen(header, code):
    assert preferred(header).code == code


@given(st.text("defrit-;,q=01. *"))
def test_any_header_gives_a_language(header):
    assert preferred(header).code in CODES


def test_no_english_is_left_on_the_page_or_in_its_refusals(tmp_path):
    def texts(code):
        headers, goal = {"Accept-Language": code}, {"do": "goal", "device": "ev-01"}
        pages = [
            world.client.get(link, params={"saved": "hp-01"}, headers=headers),
            world.client.post(link, data=goal | {"goal": "101"}, headers=headers),
            world.client.post(link, data=goal | {"departure": "2020-01-01T07:00"}, headers=headers),
            world.client.post(link, data=goal | {"device": "hp-01"}, headers=headers),
            world.client.post(link, data=goal | {"goal": "0" * 20_000}, headers=headers),
            world.client.get("/h/0", headers=headers),
        ]
        assert [page.status_code for page in pages] == [200, 400, 400, 400, 413, 404]
        assert all(f'<html lang="{code}">' in page.text for page in pages)
        parts = (part for page in pages for part in re.split(r"<[^>]*>|\n", page.text))
        return {unescape(part).strip() for part in parts if re.search("[A-Za-z]", part)}

    with served_world(tmp_path, small_recording(houses=1), hour=19) as world:
        world.site.overrides.opt_out("ewh-01", "anna", world.clock.slot() + 700)
        link = f"/h/{world.issue('household', 'house-01', 'synthetic')}"
        english, spoken = texts("en"), {code: texts(code) for code in OTHERS}
    for own in spoken.values():
        assert own & english == {"house-01", "hp-01", "ewh-01", "ev-01"}
        assert not re.search(r"\b(the|must|hours?|today|Tue|[Yy]our)\b", " ".join(own))
    assert "Das Gerät ist in beliebigen 24 Stunden höchstens 4 Stunden gesperrt." in spoken["de"]
    assert any("modèle de langage" in text for text in spoken["fr"])
