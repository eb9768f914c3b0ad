"""The manual agrees with the code."""

import re

import pytest

from brakeline.messages import labels
from brakeline.model.channels import CHANNELS, DESCRIPTORS
from brakeline.model.facts.checks import CHECKS
from brakeline.model.rules.load import load_rules
from brakeline.model.tables.catalogue import TABLES
from brakeline.model.tables.keys import published_columns
from brakeline.model.tables.schema import PARTS
from docs.make_tables import GENERATED, current_text
from docs.table_reference import reference
from pipelines.cli import parse
from tests.support.manual import ROOT, blocks, commands

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])


def text(name):
    return (ROOT / "docs" / "reference" / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_generated_parts_are_current(page):
    assert page.read_text(encoding="utf-8") == current_text(page), "run `make docs`"


def test_each_generated_table_stands_once_and_a_stale_one_is_replaced(tmp_path):
    manual = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/*/*.md"))
    assert sorted(re.findall(r"^<!-- generated: (\w+) -->$", manual, re.MULTILINE)) == sorted(GENERATED)

    page = tmp_path / "page.md"
    page.write_text("<!-- generated: tolerances -->\n| stale |\n\n| kept |\n", encoding="utf-8")
    written = current_text(page)
    assert "stale" not in written
    assert written.endswith("|\n\n| kept |\n")
    assert "| ±15.0 °/s |" in written  # the steering rate of the night method's table 3


def test_the_table_reference_names_every_column():
    columns = {name for table in TABLES.values() for name in published_columns(table)}
    page = reference()
    assert [name for name in columns if not name.endswith(PARTS) and f"`{name}`" not in page] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_commands_parse(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
    for words in commands("".join(blocks(page, "sh") + blocks(page, "console"))):
        assert parse(words).main


def test_every_clause_points_at_a_file():
    for path in re.findall(r"`([\w/-]+/[\w.-]*)`", text("clauses.md")):
        assert (ROOT / "brakeline" / path).exists() or (ROOT / path).exists(), path


def test_every_column_and_check_is_described():
    described = "".join(map(text, ("data-folder.md", "recordings.md", "rules.md", "false-reaction.md")))
    assert [name for name in (*CHANNELS, *DESCRIPTORS, *CHECKS) if f"`{name}`" not in described] == []


def test_every_kind_of_reject_and_notice_is_named():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [kind for kind in (*labels()["reject"], *labels()["notice"]) if f"`{kind}`" not in manual] == []


def test_the_example_rule_files_load():
    examples = blocks(ROOT / "docs/reference/rules.md", "toml")
    rules = load_rules({f"rules/{number}.toml": example.encode() for number, example in enumerate(examples)})
    assert rules.editions["pedestrian_night"]["2018"].partial_tests.social_loss_order_kph[0] == 45
    assert rules.editions["bicycle"]["2027"].scenarios["CBL"].checks["yaw_rate"].high == 1.5
