import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import myoflow
from myoflow.cli import main as cli

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^```(.*?)\n(.*?)^```$", re.DOTALL | re.MULTILINE)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def examples(page):
    """Each fenced block's language and text, after the sentence that leads to it."""
    text = page.read_text(encoding="utf-8")
    for found in FENCE.finditer(text):
        lead = " ".join(text[: found.start()].strip().rpartition("\n\n")[2].split())
        yield lead, found[1], found[2]


def commands(text):
    lines = text.replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("myoflow ")]


def follow(page, folder):
    """Do as the page says, in a process for each step, and return all that was printed."""
    printed, script, background = [], "", []

    def call(*arguments):
        done = subprocess.run(
            [sys.executable, *arguments], cwd=folder, capture_output=True, encoding="utf-8"
        )
        assert done.returncode == 0, f"{arguments}: {done.stderr}"
        printed.append(done.stdout + done.stderr)

    try:
        for lead, language, text in examples(page):
            if named := re.search(r"(Save|Add|Change) this [a-z ]+ `(\S+)`:$", lead):
                edit(folder / named[2], named[1], text)
            elif language == "python":
                script += text
            elif language == "sh" and lead.endswith("second terminal:"):
                command = [sys.executable, "-m", "myoflow", *commands(text)[0]]
                background.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE))
                assert any(b"Ctrl-C" in line for line in background[-1].stderr)
            elif language == "sh":
                for command in (command for command in commands(text) if command[0] != "gui"):
                    # Tests share the processor, so a sender can pause for longer than in a lab.
                    patience = ["--stale", "5s", "--overrun", "5s"] * ("--live" in command)
                    call("-m", "myoflow", *command, *patience)
        call("-c", script)
    finally:
        for process in background:
            process.kill()
            process.communicate()
    return "\n".join(printed)


def edit(file, verb, text):
    old = "" if verb == "Save" else file.read_text(encoding="utf-8")
    if verb == "Change":
        removed, added = ("".join(re.findall(rf"(?m)^\{sign}(.*\n)", text)) for sign in "-+")
        assert removed in old
        file.write_text(old.replace(removed, added), encoding="utf-8")
    else:
        file.write_text(old + text, encoding="utf-8")


@pytest.fixture(autouse=True)
def utf8_output(monkeypatch):
    monkeypatch.setitem(os.environ, "PYTHONIOENCODING", "utf-8")


def test_the_tutorial_works_word_for_word(tmp_path):
    printed = follow(ROOT / "docs" / "tutorial.md", tmp_path)
    assert "soft_limit: passed" in printed
    assert "identical" in printed
    for name in ("myoflow_demo.png", "run.png", "mine.png", "person.fit.png", "trial.html"):
        assert (tmp_path / name).stat().st_size > 10_000
    assert len(myoflow.read(tmp_path / "trial.xdf")["command"].values) >= 5000


@pytest.mark.parametrize(
    ("page", "written"),
    [
        ("README.md", "run.csv"),
        ("docs/writing-blocks.md", "my_blocks.py"),
        ("docs/scripting.md", "proportional.yaml"),
    ],
)
def test_a_pages_examples_run(page, written, tmp_path):
    follow(ROOT / page, tmp_path)
    assert (tmp_path / written).stat().st_size


@each_page
def test_every_command_parses(page):
    for _, _, text in examples(page):
        for name, *arguments in commands(text):
            command = typer.main.get_command(cli._app([name])).commands[name]
            assert command.make_context(name, arguments).params is not None


@each_page
def test_every_whole_graph_checks(page):
    for _, language, text in examples(page):
        if language == "yaml" and text.startswith("myoflow: 1"):
            own = re.findall(r"type: (\w+)", text) if "```python" in page.read_text("utf-8") else []
            faults = [str(problem) for problem in myoflow.Graph(text).check()]
            assert not [f for f in faults if not any(f"unknown type '{t}'" in f for t in own)]


@each_page
def test_every_link_resolves(page):
    text = FENCE.sub("", page.read_text(encoding="utf-8"))
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", text):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            slugs = [re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings]
            assert anchor in slugs, link


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert not [page for page in PAGES[1:] if page.relative_to(ROOT).as_posix() not in readme]


def test_the_block_reference_is_current():
    command = [sys.executable, "-P", "-m", "myoflow", "blocks", "--markdown"]
    generated = subprocess.check_output(command, encoding="utf-8")
    assert generated == (ROOT / "docs" / "blocks.md").read_text(encoding="utf-8")


def test_the_simulink_table_names_real_blocks():
    types = re.findall(r"(?m)^### (\w+)", (ROOT / "docs" / "blocks.md").read_text(encoding="utf-8"))
    named = re.findall(r"`([a-z_]+)`", (ROOT / "docs" / "simulink.md").read_text(encoding="utf-8"))
    assert set(named) - set(types) == {"ticks", "time", "sim", "parsim"}
