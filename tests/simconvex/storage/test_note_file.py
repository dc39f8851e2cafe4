from simconvex.storage.note_file import NoteFile


def test_a_note_that_was_changed_is_dropped_and_an_older_one_is_kept(tmp_path):
    path = tmp_path / "notes"
    notes = NoteFile(path, lambda: None)
    notes.put("kept", [[1.5], {"state": 2**100}])
    notes.put("changed", [[2.5]])
    path.write_text(path.read_text().replace("2.5", '"n/a"') + '\n["older",[[3.5]]]')
    notes.recall()
    assert notes.get("kept") == [[1.5], {"state": 2**100}]
    assert notes.get("changed") is None
    assert notes.get("older") == [[3.5]]
