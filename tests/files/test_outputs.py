import pytest

from maintgym.base.errors import InputError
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
