"""The languages of the household's page. `translations/README.md` says how to mend or add one."""

import re
from functools import cache
from importlib.resources import files
from io import BytesIO
from typing import Annotated

from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po
from babel.support import NullTranslations, Translations
from fastapi import Depends, Request

from central.model.words import Phrase, gettext

TRANSLATIONS = files("central.web.pages") / "translations"
CODES = ("en", *sorted(file.name[:-3] for file in TRANSLATIONS.iterdir() if file.name.endswith(".po")))
_WISH = re.compile(r"\s*([a-z]+)(?:[-_][\w-]*)?\s*(?:;\s*q\s*=\s*([01](?:\.\d*)?)\s*)?")
_MOST_WISHES = 50


class Language:
    """It says phrases in one language, and in English where it lacks one."""

    def __init__(self, code: str) -> None:
        self.code, self._catalogue = code, _catalogue(code)

    def say(self, text: object) -> str:
        """Returns a phrase translated, with the phrases in it, and anything else as text."""
        if not isinstance(text, Phrase):
            return str(text)
        if text.plural:
            message = self._catalogue.ngettext(text.message, text.plural, text.values["n"])
        else:
            message = self._catalogue.gettext(text.message)
        return message.format(**{name: self.say(value) for name, value in text.values.items()})

    def refusal(self, cause: str) -> str:
        """Returns the cause translated, or general advice for a rare one that exists only in English."""
        is_known = isinstance(cause, Phrase) or self.code == "en"
        return self.say(cause if is_known else gettext("please wait a minute, then load the page again"))

    def gettext(self, message: str, **values: object) -> str:
        """Returns the message translated and filled in. Templates call it as `_`."""
        return self.say(gettext(message, **values))


@cache
def _catalogue(code: str) -> NullTranslations:
    """Compiles the catalogue in memory, so that no compiled file can fall behind its source."""
    if code == "en":
        return NullTranslations()
    write_mo(compiled := BytesIO(), read_po(BytesIO((TRANSLATIONS / f"{code}.po").read_bytes())))
    return Translations(BytesIO(compiled.getvalue()))


ENGLISH = Language("en")


def preferred(accept_language: str) -> Language:
    """Returns the language that an Accept-Language header likes best, of those that there are."""
    wishes = filter(None, map(_WISH.fullmatch, accept_language.lower().split(",")[:_MOST_WISHES]))
    liked = [(code, float(weight or 1)) for code, weight in (wish.groups() for wish in wishes)]
    known = [(code, weight) for code, weight in liked if code in CODES and weight > 0]
    return Language(max(known, key=lambda wish: wish[1])[0]) if known else ENGLISH


def language_of(request: Request) -> Language:
    return preferred(request.headers.get("accept-language", ""))


Spoken = Annotated[Language, Depends(language_of)]
