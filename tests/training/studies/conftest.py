import pytest
from click.testing import CliRunner

from limbload.training.cli import main
from limbload.training.data.storage import load_trials


@pytest.fixture(scope="session")
def train():
    """`limbload-train` in this process, since each new one spends seconds on importing torch."""

    def invoke(*arguments, status=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    return invoke


@pytest.fixture(scope="session")
def prepared(data, train, tmp_path_factory):
    """Six walkers at two speeds, two people's drop jumps, and one person's hops."""
    lab, out = data / "lab", tmp_path_factory.mktemp("prepared")
    files = sorted((lab / "schreiber2019").rglob("*.c3d"))
    walkers = sorted({path.name[:7] for path in files})[1:7]
    choice = {
        "walks": [path for path in files if path.name[:7] in walkers],
        "jumps": [path for who in "CD" for path in (lab / "opencap2023" / who).glob("DJ1*")],
        "hops": list((lab / "hop").glob("HDR_1*")),
    }
    for name, paths in choice.items():
        folder = tmp_path_factory.mktemp(name)
        for path in paths:
            link = folder / (path.parent.name if name == "jumps" else "") / path.name
            link.parent.mkdir(exist_ok=True)
            link.symlink_to(path)
        mass = ["--mass", 77] if name == "jumps" else []
        train("prepare", folder, "--out", out / name, "--dataset", name, *mass)
    return out


@pytest.fixture(scope="session")
def trials(prepared):
    return load_trials(prepared)
