"""The catalogue keeps up with the source."""

import re

from brakeline.messages.language import translations
from brakeline.messages.templates import fields_of
from docs.make_catalogue import messages

JAPANESE = translations("ja")


def test_the_catalogue_has_every_message_of_the_source_and_no_other():
    assert messages().keys() ^ JAPANESE.keys() == set(), "run `python -m docs.make_catalogue`"


def test_no_translation_loses_or_invents_a_field():
    def names(template):
        return {name for _, name, _, _ in fields_of(template)} - {None}

    for (context, english), japanese in JAPANESE.items():
        if not context:
            assert names(japanese) == names(english), english


def test_the_official_words_are_used():
    ours = [japanese for (context, _), japanese in JAPANESE.items() if context != "form"]  # it is quoted
    assert not re.findall("ジョブ|公開|リリース|軽減|遮蔽車両|遮へい", " ".join(ours))
