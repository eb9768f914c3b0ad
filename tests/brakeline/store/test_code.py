"""An upgrade redoes what it may have changed: the real digests, on a copy of the real code."""

import shutil

import pytest

from brakeline.store.code import ASSESSING, MEASURING, ROOT, code_digests, digests_under, python_files

PACKAGES = ("brakeline", "expectations", "transforms", "pipelines")


@pytest.fixture
def copy(tmp_path):
    for package in PACKAGES:
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path


@pytest.mark.parametrize(
    ("starts", "places"),
    [
        (["brakeline.measure.batches", "brakeline.io.settings", "brakeline.io.scan"], MEASURING),
        (["transforms.validate", "transforms.score", "transforms.summarise"], ASSESSING),
    ],
)
def test_every_module_that_a_result_can_depend_on_is_in_its_digest(starts, places):
    graph = pytest.importorskip("grimp").build_graph(*PACKAGES, cache_dir=None)
    reached = set(starts).union(*map(graph.find_upstream_modules, starts)) - {
        "brakeline",
        "brakeline.store.code",
    }
    covered = {
        name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
        for name in python_files(ROOT, places)
    }
    assert len(reached) > 30
    assert reached - covered == set()


@pytest.mark.parametrize(
    ("path", "changed"),
    [
        ("brakeline/io/settings.py", [True, True]),
        ("brakeline/model/case.py", [True, True]),
        ("brakeline/model/rules/load.py", [True, True]),
        ("transforms/score.py", [False, True]),
        ("expectations/validity.py", [False, True]),
        ("brakeline/report/printing.py", [False, False]),
    ],
)
def test_an_edit_changes_the_digests_that_it_bears_on(copy, path, changed):
    with (copy / path).open("a", encoding="utf-8") as file:
        file.write("EDITED = True\n")
    assert [a != b for a, b in zip(digests_under(copy), code_digests(), strict=True)] == changed


def test_windows_line_ends_change_nothing(copy):
    path = copy / "brakeline/model/case.py"
    path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    assert digests_under(copy) == code_digests()


def test_a_missing_folder_is_an_error(copy):
    shutil.rmtree(copy / "brakeline/measure")
    with pytest.raises(RuntimeError, match="holds no code"):
        digests_under(copy)
