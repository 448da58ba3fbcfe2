"""The second process changes nothing but the time. A fresh Python is needed, as tests have matplotlib."""

import subprocess
import sys
import textwrap

import pytest

PRELUDE = """
import os, sys, warnings
from functools import partial
from geocens.cli import main, painter
painter.count_cores = lambda: {cores}
"""


def python(folder, code, cores=2):
    folder.mkdir(exist_ok=True)
    script = folder / "unguarded.py"
    script.write_text(PRELUDE.format(cores=cores) + textwrap.dedent(code), encoding="utf-8")
    done = subprocess.run([sys.executable, script], cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture(autouse=True)
def finds_geocens(monkeypatch, pytestconfig):
    monkeypatch.setenv("PYTHONPATH", str(pytestconfig.rootpath))


@pytest.mark.study
def test_every_kind_of_picture_is_drawn_elsewhere_and_is_the_same(tmp_path, sample_folder):
    meuse = str(sample_folder / "meuse.gpkg")
    line = ["map", meuse, "cadmium", "--censored", "nondetect", "--method", "saem", "--iterations", "20"]
    line += ["--zones", meuse, "--realisations", "1", "--resolution", "100", "--out", "maps"]
    code = f"""
        try:
            main({line!r})
        finally:
            print("matplotlib" in sys.modules)
    """
    alone, helped = (python(tmp_path / str(cores), code, cores) for cores in (1, 2))
    *said, drew_itself = helped.stdout.splitlines()
    assert drew_itself == "False"
    assert (alone.stdout.splitlines(), alone.stderr) == ([*said, "True"], helped.stderr)
    for name in "report.html", "map.png":
        assert (tmp_path / "1/maps" / name).read_bytes() == (tmp_path / "2/maps" / name).read_bytes()
    assert (tmp_path / "2/maps/report.html").read_text("utf-8").count("<img") == 7


def test_what_is_not_delivered_is_done_by_the_caller(tmp_path):
    code = """
        def where(statement):
            is_here = f"os.getpid() == {os.getpid()}"
            return partial(eval, f"exec({statement!r}) or ['away', 'here'][{is_here.replace('os', OS)}]", {})

        OS = "__import__('os')"
        works = [
            where("print('noise', flush=True)"),
            lambda: "here",
            where("import warnings; warnings.warn('a glyph is missing')"),
            where("pass"),
            where(f"import os; os.getpid() == {os.getpid()} or os._exit(1)"),
            where("pass"),
        ]
        with painter.painter() as delegate:
            print(*[wait() for wait in list(map(delegate, works))])
    """
    done = python(tmp_path, code)
    assert done.stdout.split() == ["away", "here", "here", "away", "here", "here"]
    assert "a glyph is missing" in done.stderr


def test_an_error_is_raised_in_the_caller(tmp_path):
    code = """
        with painter.painter() as delegate:
            try:
                delegate(partial(int, "seven"))()
            except ValueError as error:
                print(error)
    """
    assert "'seven'" in python(tmp_path, code).stdout
