import pytest

from central.files.output import whole_file, whole_folder
from central.model.errors import InputError


def contents(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_text() for path in folder.rglob("*")}


@pytest.mark.parametrize("target", ["old", "new/deeper"])
def test_a_failure_leaves_everything_as_it_was(tmp_path, target):
    (tmp_path / "old").mkdir()
    (tmp_path / "old/a").write_text("old")
    with pytest.raises(KeyboardInterrupt), whole_folder(tmp_path / target) as folder:
        (folder / "a").write_text("half")
        raise KeyboardInterrupt
    with pytest.raises(KeyboardInterrupt), whole_file(tmp_path / target / "a") as file:
        file.write_text("half")
        raise KeyboardInterrupt
    assert contents(tmp_path) == {"old": False, "old/a": "old"}


def test_output_replaces_its_own_files_and_no_others(tmp_path):
    for version, name in (("1", "notes"), ("2", "more")):
        with whole_folder(tmp_path / "out") as folder:
            (folder / "sub").mkdir()
            (folder / "sub/a").write_text(version)
        (tmp_path / "out/sub" / name).write_text("mine")
    assert contents(tmp_path / "out") == {"sub": False, "sub/a": "2", "sub/notes": "mine", "sub/more": "mine"}


def test_what_is_in_the_way_is_refused_before_anything_moves(tmp_path):
    (tmp_path / "b").mkdir()
    with pytest.raises(InputError, match="in the way"), whole_folder(tmp_path) as folder:
        (folder / "a").write_text("new")
        (folder / "b").write_text("new")
    assert contents(tmp_path) == {"b": False}
    with pytest.raises(InputError, match="is a folder"), whole_file(tmp_path):
        pass
