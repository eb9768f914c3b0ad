import pickle
import sys

import pytest

from brakeline.errors import BrakelineError
from brakeline.model.plugins import STRATEGY, Plugins, find_plugins, load_plugins

MARKED = '''from brakeline.model.plugins import strategy

@strategy
def {name}(case):
    """The first run.

    More words."""
    return case.rates[0], {runs}
'''


def write(path, name="first", runs=1):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(MARKED.format(name=name, runs=runs))
    return str(path)


def strategies(*names):
    return load_plugins(find_plugins(names)).of_kind(STRATEGY, ["single"])


def test_nothing_is_loaded_unless_it_is_named_and_nothing_stays_behind(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path, modules = write(tmp_path / "my plug-in.py"), set(sys.modules)
    assert strategies(path, "my plug-in.py")["first"].summary == "The first run."
    assert load_plugins(find_plugins()) == Plugins()
    assert not [name for name in set(sys.modules) - modules if "plug" in name]
    assert [entry.name for entry in tmp_path.iterdir()] == ["my plug-in.py"]


def test_a_source_travels_without_its_file_and_its_digest_follows_an_edit(tmp_path):
    (before,) = find_plugins([write(tmp_path / "mine.py")])
    (after,) = find_plugins([write(tmp_path / "mine.py", "second")])
    (tmp_path / "mine.py").unlink()
    assert before.digest != after.digest
    assert [one.name for one in load_plugins(pickle.loads(pickle.dumps([before]))).additions] == ["first"]


def test_a_module_and_an_entry_point(tmp_path, monkeypatch):
    write(tmp_path / "named_module.py", "named")
    write(tmp_path / "installed_module.py", "installed")
    (info := tmp_path / "lab-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: lab\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[brakeline.plugins]\nlab = installed_module\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert list(strategies("named_module", "installed_module")) == ["installed", "named"]


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("x = 1\ndef broken(:\n", r"mine\.py line 2: .*SyntaxError"),
        ("\n\nimport not_installed_here\n", r"mine\.py line 3: .*not_installed_here"),
        ("raise SystemExit(0)\n", r"mine\.py line 1: .*SystemExit"),
        ("def unmarked(case): ...\n", "adds nothing"),
        (MARKED.format(name="Single", runs=1), r"mine\.py line 3: the name Single is built in"),
    ],
)
def test_a_faulty_plug_in_is_named_with_its_line(tmp_path, code, words):
    (tmp_path / "mine.py").write_text(code)
    with pytest.raises(BrakelineError, match=words):
        strategies(str(tmp_path / "mine.py"))


def test_one_name_in_two_plug_ins(tmp_path):
    with pytest.raises(BrakelineError, match=r"b\.py line 3: .* already taken at .*a\.py line 3"):
        strategies(write(tmp_path / "a.py"), write(tmp_path / "b.py", runs=2))


@pytest.mark.parametrize(
    ("name", "words"), [("absent.py", "cannot be read"), ("absent", "no Python"), ("absent.too", "no Python")]
)
def test_a_plug_in_that_is_not_there(name, words):
    with pytest.raises(BrakelineError, match=words):
        find_plugins([name])
