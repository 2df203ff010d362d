import os
from pathlib import Path
from types import SimpleNamespace

import pytest

from maintgym.base.errors import InputError
from maintgym.files import atomic
from maintgym.files.outputs import check_output


def check(path, **options):
    check_output(path, "plan", lambda found: found.read_text() == "plan", **options)


def test_only_a_file_of_the_same_kind_is_replaced_without_force(tmp_path):
    path = tmp_path / "p.csv"
    for text in ("", "plan"):
        path.write_text(text)
        check(path)
    path.write_text("log")
    with pytest.raises(InputError, match=r"is no plan.*--force"):
        check(path)
    check(path, force=True)
    with pytest.raises(InputError, match="is an input"):
        check(path, force=True, inputs=[tmp_path / "missing", tmp_path / "." / "p.csv"])


def test_a_place_that_cannot_be_written_is_found_without_making_anything(tmp_path):
    check(tmp_path / "new" / "deeper" / "p.csv")
    assert not list(tmp_path.iterdir())
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="file is a file, not a folder"):
        check(tmp_path / "file" / "deeper" / "p.csv")
    with pytest.raises(InputError, match="it is a folder"):
        check(tmp_path)


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(atomic, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(atomic, "_PAUSES", (0, 0))


def refuse(*_):
    raise PermissionError(13, "Access is denied")


def test_a_file_that_windows_has_locked_is_found_before_the_work(tmp_path, monkeypatch, windows):
    (tmp_path / "p.xlsx").write_text("plan")
    monkeypatch.setattr(Path, "open", refuse)
    with pytest.raises(InputError, match="close it if Excel"):
        check(tmp_path / "p.xlsx", force=True)


def test_a_short_lock_on_windows_is_waited_out_and_a_long_one_named(tmp_path, monkeypatch, windows):
    path, answers = tmp_path / "p.csv", iter([refuse, refuse, os.replace, refuse, refuse, refuse])
    monkeypatch.setattr(os, "replace", lambda *paths: next(answers)(*paths))
    atomic.write_text(path, "first")
    with pytest.raises(InputError, match="Access is denied; close it"):
        atomic.write_text(path, "second")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["first"]
