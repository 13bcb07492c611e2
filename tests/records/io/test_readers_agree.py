"""Arrow's parser and the careful reader, and numbers read in bulk and singly, must agree."""

import csv
import io
import random

import numpy as np
import pandas as pd
import pytest
from support import counted, saved

import diagmeasures as dm
from diagmeasures.records.io import cells, counting
from diagmeasures.records.io.text import careful, regular

ODD_LINES = ["", " ", "{d}{d}", "\xa0{d} {d}", '""{d}""{d}""', "1", "1{d}1{d}a{d}b", "{d}{d}only"]
ODD_NOTES = ['"a{d}b"', '"a\nb"', '"a\rb"', '5" mass', '"big" mass', ' "a{d}b"', '"say ""no"""']
ODD_NOTES += ['"', '""', "é", "\0", "\ufeff", "\x1a", '"a" ']


def messy_text(chooser):
    delimiter, ending = chooser.choice(",;\t|"), chooser.choice(["\n", "\r\n", "\r"])
    share_odd, quote = chooser.choice([0, 0.02, 0.15]), chooser.choice(["", "", '"'])
    trailing = delimiter * (chooser.random() < 0.15)
    lines = [delimiter.join(["x", "truth", "note"])]
    for _ in range(chooser.randint(1, 60)):
        x = chooser.choice([f"{chooser.gauss(1, 1):.2f}"] * 8 + ["", "NA", " 2", "3e0"])
        truth = chooser.choice(["pos", "neg", "neg", ""])
        note = chooser.choice(ODD_NOTES) if chooser.random() < share_odd else "ok"
        line = delimiter.join([f"{quote}{x}{quote}", f"{quote}{truth}{quote}", note]) + trailing
        lines.append(chooser.choice(ODD_LINES) if chooser.random() < share_odd else line)
    text = ending.join(lines).format(d=delimiter) + chooser.choice(["", ending])
    return text.encode(
        chooser.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"]), "ignore"
    )


def outcome(work):
    try:
        return work()
    except dm.DataError as error:
        return str(error)


def outcomes(path):
    def read():
        frame = dm.read(path)
        return frame.to_csv(), frame.dtypes.tolist(), frame.attrs

    return [
        outcome(read),
        outcome(lambda: dm.tabulate("I(x > 1) ~ truth", path).to_json()),
        outcome(lambda: dm.tabulate("I(note > 1) ~ truth", path).to_json()),
    ]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(120))
def test_both_readers_give_the_same_results_notes_and_errors(seed, tmp_path, monkeypatch):
    chooser = random.Random(seed)
    path = saved(tmp_path, messy_text(chooser))
    monkeypatch.setattr(regular, "BLOCK", chooser.choice([30, 200, 1 << 20]))
    quick = outcomes(path)
    monkeypatch.setattr(regular, "pieces", lambda *_: iter(()))
    assert quick == outcomes(path)


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_a_regular_file_never_needs_the_careful_reader(quoting, encoding, tmp_path, monkeypatch):
    frame = pd.DataFrame({"result": [1, 0, None] * 50, "truth": 1, "note": 'é, "so"'})
    text = frame.to_csv(index=False, quoting=quoting, lineterminator="\r\n") + "\r\n,,\r\n"
    monkeypatch.setattr(regular, "BLOCK", 300)
    monkeypatch.delattr(careful, "pieces")
    assert counted(saved(tmp_path, text.encode(encoding))) == [50, 0, 50, 0]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_numbers_in_bulk_are_those_read_singly(seed, tmp_path, monkeypatch):
    generator = np.random.default_rng(seed)
    numbers = (generator.normal(size=600) * 3).round(1 + seed % 3)
    numbers[generator.random(600) < 0.02] = 999
    truth = generator.random(600) < 0.4
    texts = np.array([f"{x:g}".replace(".", ".,"[seed % 2]) for x in numbers], dtype=object)
    kinds = generator.choice(4, 600, p=[0.91, 0.03, 0.03, 0.03])
    texts[kinds == 1], texts[kinds == 2], texts[kinds == 3] = "", "<-50", "none found"
    frame = pd.DataFrame({"x": texts, "truth": truth.astype(int)})
    path = saved(tmp_path, frame.to_csv(index=False, sep=",;"[seed % 2]))
    monkeypatch.setattr(regular, "BLOCK", 1500)
    monkeypatch.setattr(counting, "MERGED_PIECES", 2)

    numbers = np.select([kinds == 0, kinds == 2, kinds == 3], [numbers, -50.1, -99], np.nan)
    cases, controls = (numbers[(kinds != 1) & side] for side in (truth, ~truth))
    area = np.mean((np.sign(cases[:, None] - controls) + 1) / 2)
    expected = [sum(cases >= 1.5), sum(controls >= 1.5), sum(cases < 1.5), sum(controls < 1.5)]

    def results():
        for data in (path, frame, frame.astype({"x": object})):
            curve = dm.roc("x ~ truth", data, negative="none found")
            assert curve.to_frame()["auc"][0] == pytest.approx(area)
            assert counted(data, "I(x >= 1.5) ~ truth", negative="none found") == expected
            yield (
                curve.cautions,
                str(dm.tabulate("I(x >= 1.5) ~ truth", data, negative="none found")),
            )

    in_bulk = list(results())
    monkeypatch.setattr(
        counting, "encode", lambda name, x, *_: cells.distinct(name, cells.normalised(x))
    )
    assert in_bulk == list(results())


def test_pieces_that_disagree_about_the_decimal_mark_are_refused(tmp_path, monkeypatch):
    lines = [f"1.{i:03}\t1" for i in range(1, 999)] + [f"{i},5\t0" for i in range(300)]
    path = saved(tmp_path, "\n".join(["x\ttruth", *lines]))
    for block in (2000, 1 << 20):
        monkeypatch.setattr(regular, "BLOCK", block)
        with pytest.raises(dm.DataError, match="decimal mark"):
            counted(path, "I(x > 1000) ~ truth")
        assert counted(path, "I(x > 1000) ~ truth", decimal=",") == [998, 0, 0, 300]


def test_read_gives_the_numbers_that_python_gives():
    texts = [repr(x) for x in np.random.default_rng(0).lognormal(0, 9, 500).tolist()]
    lines = [f"{x},{x if i % 9 else 'NA'},{i},{i:03},{10**17 + i}" for i, x in enumerate(texts)]
    frame = dm.read(io.StringIO("\n".join(["a,b,n,padded,long", *lines])))
    assert frame["a"].tolist() == list(map(float, texts))
    assert frame["b"].dropna().tolist() == [float(x) for i, x in enumerate(texts) if i % 9]
    assert frame.iloc[7, 2:].tolist() == [7, "007", "100000000000000007"]
