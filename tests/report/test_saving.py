"""Saving never costs a file."""

import gzip
import os

import pytest
from support import BREAST, expand, run

import diagmeasures as dm


def test_a_write_protected_file_is_left_alone(tmp_path):
    (path := tmp_path / "final.csv").write_text("signed off")
    path.chmod(0o444)
    (tmp_path / "link.csv").symlink_to(path)
    for target in (path, tmp_path / "link.csv"):
        with pytest.raises(dm.OptionError, match="write-protected"):
            dm.evaluate(BREAST).save(target)
    run("evaluate", "result ~ truth", "--example", "breast", "--output", path, status=2)
    assert path.read_text() == "signed off"


@pytest.mark.parametrize(
    "opener",
    [open, lambda path: open(path, "rb"), lambda path: open(os.open(path, os.O_RDONLY)), gzip.open],  # noqa: SIM115
)
def test_an_input_that_was_given_open_is_left_alone(opener, tmp_path):
    path = tmp_path / "a.csv"
    expand(1, 2, 3, 4).to_csv(path, compression="gzip" if opener is gzip.open else None)
    before = path.read_bytes()
    with opener(path) as first, opener(path) as second:
        results = [dm.evaluate("result ~ truth", data) for data in (first, dm.read(second))]
    for result in results:
        with pytest.raises(dm.OptionError, match="input file"):
            result.save(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "name", ["x" * 300 + ".csv", "a\0.csv", "~nobody-here/a.csv", "\ud800.csv"], ids=range(4)
)
def test_an_impossible_name_is_refused(name):
    with pytest.raises(dm.OptionError):
        dm.evaluate(BREAST).save(name)
    with pytest.raises(dm.DataError):
        dm.read(name)
