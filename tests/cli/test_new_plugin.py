import site
import subprocess
import sys
import venv

import pytest
from support import run


@pytest.mark.slow
def test_a_new_plugin_from_nothing_to_installed_and_gone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run("new-plugin", "my-index")
    venv.create("env")
    python = (
        next(tmp_path.glob("env/*/python"))
        if sys.platform != "win32"
        else tmp_path / "env/Scripts/python.exe"
    )

    def call(*arguments, python=python):
        done = subprocess.run([python, *arguments], capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    # The new environment borrows this one's packages, so the test needs no network.
    packages = tmp_path / call("-c", "import site; print(site.getsitepackages()[-1])").strip()
    (packages / "borrowed.pth").write_text(
        "".join(f"import site; site.addsitedir({x!r})\n" for x in site.getsitepackages())
    )
    call("-m", "pip", "install", "--no-build-isolation", "--no-index", "./my-index")
    assert "9 passed" in call("-m", "pytest", "-q", "my-index")
    assert "my_index" in call("-m", "diagmeasures", "list")
    assert "Geometric mean" in call("-m", "diagmeasures", "describe", "my_index")
    assert "0.839" in call(
        "-m", "diagmeasures", "evaluate", "result ~ truth", "--example", "breast", "-m", "my_index"
    )
    call("-m", "pip", "uninstall", "-y", "my-index")
    assert "my_index" not in call("-m", "diagmeasures", "list")


def test_a_file_is_loaded_for_one_run(tmp_path):
    run("new-plugin", tmp_path / "mine")
    (tmp_path / "broken.py").write_text("1 / 0")
    files = [
        "--plugin",
        tmp_path / "broken.py",
        "--plugin",
        tmp_path / "mine/diagmeasures_mine/__init__.py",
    ]
    done = run("table", "--tp=90", "--fn=10", "--tn=40", "--fp=60", "-m", "mine", *files)
    assert "0.600" in done.stdout
    assert "ZeroDivisionError" in done.stderr


@pytest.mark.parametrize(
    ("name", "message"),
    [("taken", "already exists"), ("youden", "already in use"), ("a b", "cannot name")],
)
def test_nothing_is_overwritten(name, message, tmp_path):
    (tmp_path / "taken").mkdir()
    (tmp_path / "taken/README.md").write_text("mine")
    assert message in run("new-plugin", tmp_path / name, status=2).stderr
    assert [x.read_text() for x in tmp_path.glob("*/*")] == ["mine"]
