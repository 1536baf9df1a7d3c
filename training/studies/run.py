"""One `limbload-train study`."""

import importlib
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

from limbload.training.data.trial import Trial
from limbload.training.studies.catalogue import PAPERS, Sizes
from limbload.training.studies.reporting.report import Report
from limbload.training.studies.study import Study
from limbload.training.studies.validation.jobs import Runner, cluster
from limbload.training.studies.validation.shipped import load_run


def run_study(
    name: str,
    trials: Sequence[Trial],
    out: Path,
    sizes: Sizes,
    *,
    seed: int = 0,
    workers: int = 1,
    scheduler: str | None = None,
    against: Sequence[Path] = (),
) -> Study:
    """Run the recipe, and write NAME.html, NAME.json and its models into `out`."""
    paper, rivals = PAPERS[name], [load_run(path) for path in against]
    recipe = importlib.import_module(f"limbload.training.studies.recipes.{name}")
    report = Report(paper.summary, paper.source, facts={"study": name, "source": paper.source})
    report.departures += [*recipe.DEPARTURES, *paper.departures(sizes)]
    if any(sizes[key] < min(size.default, size.full) for key, size in paper.sizes.items()):
        report.notices.append("Sizes are below the defaults: read this as a check, not a result.")
    runner = Runner(out / "checkpoints" / name, -1 if scheduler else workers)
    study = Study(name, trials, sizes, out, report, runner, seed, rivals)
    with cluster(scheduler) if scheduler else nullcontext():
        recipe.run(study)
    study.finish()
    return study
