"""Run the installed commands as a user would."""

import subprocess
import sys
from pathlib import Path

SCRIPTS = Path(sys.executable).parent


def command_line(*arguments, program="limbload"):
    return [str(SCRIPTS / program), *map(str, arguments)]


def run(*arguments, program="limbload", status=0, **options):
    """Run to the end, and require that exit status and no traceback."""
    done = subprocess.run(
        command_line(*arguments, program=program), capture_output=True, text=True, **options
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done
