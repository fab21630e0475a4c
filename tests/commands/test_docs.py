"""The manual says what the product does."""

import importlib
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys

from support import ROOT

DOCS = ROOT / "docs"


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


def test_the_commands_and_programs_of_the_manual_run(attached, example):
    for name in ("renewal", "tariff"):  # So that the commands find their stages computed.
        shutil.copytree(example(name).store.root, attached.store, dirs_exist_ok=True)
    for page in sorted(DOCS.glob("*.md")):
        for line in "".join(examples(page.name, "sh")).splitlines():
            assert attached.command(*shlex.split(line)[1:]).stdout
        shutil.rmtree(attached.folder / "mine", ignore_errors=True)
    attached.command("init", "mine")
    environment = os.environ | {"PREFECT_HOME": str(attached.home)}
    for program in examples("python.md", "python"):
        subprocess.run(
            [sys.executable, "-c", program], cwd=attached.folder, env=environment, check=True, capture_output=True
        )


def test_the_page_of_study_keys_is_current():
    assert (DOCS / "study.md").read_text() == runpy.run_path(DOCS / "generate.py")["page"](), "Run: make docs"


def test_every_result_of_the_examples_is_documented(example_folder, example):
    patterns = []
    for under, keys in re.findall(r"^\| (`.*?) \| (`.*) \|$", (DOCS / "results.md").read_text(), re.MULTILINE):
        names = (f"{prefix}.{key}" for prefix in re.findall("`(.*?)`", under) for key in re.findall("`(.*?)`", keys))
        patterns += [re.sub("[A-Z]+", "[^.]+", re.escape(name)) for name in names]
    own = "|".join(patterns)
    documented = re.compile(rf"({own}|alternatives\.[^.]+\.({own})(\.change)?)(\.standard_error)?")
    results = {key for study in example_folder.glob("*.yaml") for key in example(study.stem).results}
    assert sorted(key for key in results if not documented.fullmatch(key)) == []


def test_every_public_name_exists():
    rows = re.findall(r"^\| `([\w.]+)` \| (.*) \|$", (DOCS / "python.md").read_text(), re.MULTILINE)
    assert rows and all(
        hasattr(importlib.import_module(f"perilflow.models.{module}"), name)
        for module, names in rows
        for name in re.findall("`(.*?)`", names)
    )


def test_the_stage_that_is_shown_whole_is_the_real_one():
    source = "".join(path.read_text() for path in ROOT.glob("*/losses/*.py"))
    assert (shown := examples("architecture.md", "python")) and all(code.strip() in source for code in shown)


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *DOCS.glob("*.md")]:
        assert all((page.parent / link).exists() for link in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())), (
            page
        )
