"""Run this file to write docs/clinic.xlsx, the made-up spreadsheet of the worked study."""

import numpy as np
import openpyxl
from support import ROOT

HEADER = ["No.", "Age", "Xpert", "Smear", "MGIT", "LJ"]
LOADS = ["VERY LOW", "LOW", "MEDIUM", "HIGH"]
GRADES = ["scanty", "1+", "2+", "3+"]


def patient(random):
    has_tb, load = random.random() < 0.3, random.integers(4)

    def found(sensitivity, false_alarms):
        return random.random() < (sensitivity if has_tb else false_alarms)

    def spoiled(result, chance, word):
        return word if random.random() < chance else result

    xpert = f"MTB DETECTED {LOADS[load]}" if found(0.7 + 0.1 * load, 0.02) else "MTB NOT DETECTED"
    smear = GRADES[load] if found(0.25 + 0.22 * load, 0.01) else random.choice(["neg", "Neg", "-"])
    first, second = ("MTBC" if found(0.9, 0) else "no growth" for _ in range(2))
    return [
        int(random.integers(12, 75)),
        spoiled(xpert, 0.03, "Error"),
        str(smear),
        spoiled(first, 0.05, "contaminated"),
        spoiled(second, 0.2, "not done"),
    ]


def patients():
    random = np.random.default_rng(4)
    return [[number, *patient(random)] for number in range(1, 321)]


if __name__ == "__main__":
    book = openpyxl.Workbook()
    total = ["Total", None, len(patients())]
    for row in (["Chest clinic log (made-up records)"], [], HEADER, *patients(), total):
        book.active.append(row)
    book.save(ROOT / "docs/clinic.xlsx")
