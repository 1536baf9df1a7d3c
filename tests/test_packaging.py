"""What a user installs must hold everything, and run away from the checkout."""

import subprocess
import sys
import tarfile
from importlib import resources
from pathlib import Path

from tests.support.commands import run

ROOT = Path(__file__).parents[1]
FOLDERS = ("compile", "firmware_bridge", "edge", "training")
BUILD_ONLY = (".pyx", ".pxd", ".c", ".h", ".ino")


def sources():
    files = [path for folder in FOLDERS for path in (ROOT / folder).rglob("*") if path.is_file()]
    return [path.relative_to(ROOT) for path in files if path.suffix not in (".pyc", ".so")]


def test_every_file_that_runs_is_installed():
    installed = resources.files("limbload.edge").parent
    wanted = [path for path in sources() if path.suffix not in BUILD_ONLY]
    assert [path for path in wanted if not (installed / path).exists()] == []


def test_the_sdist_holds_every_source(tmp_path):
    command = [
        sys.executable,
        "-m",
        "build",
        "--sdist",
        "--no-isolation",
        "--outdir",
        tmp_path,
        ROOT,
    ]
    subprocess.run(command, check=True, capture_output=True)
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as archive:
        packed = {Path(*Path(name).parts[1:]) for name in archive.getnames()}
    assert [path for path in sources() if path not in packed] == []


def test_the_commands_run_anywhere(tmp_path):
    assert "analyze" in run("--help", cwd=tmp_path).stdout
    assert "prepare" in run("--help", program="limbload-train", cwd=tmp_path).stdout
