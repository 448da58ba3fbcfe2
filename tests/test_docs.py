"""Runs the examples in the README and docs, from a folder that holds the sample data."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from geocens.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    """Python blocks whole, and the geocens lines of shell blocks. test_install.py covers installing."""
    for language, text in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S):
        if language == "python":
            yield text
        elif language == "sh":
            yield from (
                shlex.split(line, comments=True)[1:]
                for line in text.splitlines()
                if line.startswith("geocens ")
            )


@pytest.mark.parametrize("page", [page for page in PAGES if any(examples(page))], ids=lambda page: page.name)
@pytest.mark.study
def test_the_examples_run(page, sample_folder, tmp_path, monkeypatch, capsys):
    if "import Client" in page.read_text(encoding="utf-8"):
        pytest.importorskip("distributed")
    shutil.copytree(sample_folder, tmp_path / "sample_gpkg")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for example in examples(page):
        if isinstance(example, str):
            exec(compile(example, page.name, "exec"), names)
        else:
            with pytest.raises(SystemExit) as stop:
                main(example)
            assert not stop.value.code, capsys.readouterr().err
    assert capsys.readouterr().out or len(list(tmp_path.iterdir())) > 1


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
