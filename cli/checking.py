"""`status` and `validate`. Neither needs Prefect."""

from pathlib import Path

from ..data.store import Store
from ..models.wording import counted
from ..study.loading import load_study
from ..tasks import changes
from ..tasks.execution import Selection, executing, require_files
from ..tasks.plan import plan
from .terminal import plain, print_json, print_table, print_warnings, say


def status(study: Path, overrides: list[str], store: Path, as_json: bool) -> None:
    file = load_study(study, overrides)
    require_files(file, plan(file))
    stages = changes.status(file, Store(store))
    if as_json:
        print_json({"stages": {s.stage: {"up_to_date": s.up_to_date, "reasons": s.reasons} for s in stages}})
        return
    states = {True: plain("up to date", "green"), False: plain("out of date", "yellow")}
    print_table(["Stage", "State", "Why"], ([s.stage, states[s.up_to_date], "; ".join(s.reasons)] for s in stages))
    stale = sum(not stage.up_to_date for stage in stages)
    say(f"\nA run would compute up to {stale} of {len(stages)} stages." if stale else "\nA run would compute nothing.")


def validate(study: Path, overrides: list[str], store: Path, as_json: bool) -> None:
    file = load_study(study, overrides)
    stages = [stage for stage in plan(file) if stage.name.endswith((".ingest", ".validate"))]
    with executing(file, Selection(stages), Store(store)) as execution:
        execution.perform_all()
        run = execution.as_run()
    inputs = {
        name.removesuffix(".ingest"): version.notes
        for name, version in execution.versions.items()
        if "files" in version.notes
    }
    if as_json:
        print_json({"warnings": run.warnings, "stages": run.stages, "inputs": inputs})
        return
    for name, notes in inputs.items():
        say(name, "bold")
        for read in notes["files"]:
            say(f"  {read['name']}: {read['form']}")
            say("    " + ", ".join(f"{column} = {header}" for column, header in read["headers"].items()), "dim")
        left_out = ", ".join(f"{count:,} {reason}" for reason, count in notes["left_out"].items())
        say(f"  {counted(notes['rows'], 'row')} kept" + (f"; left out: {left_out}" if left_out else ""))
    print_warnings(run.warnings)
    say(f"The study and its {counted(len(inputs), 'input')} are valid, with {counted(len(run.warnings), 'warning')}.")
