"""Fetch the jars that `--runner flink` needs into the user's cache. Maven's own settings say from where."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from brakeline.errors import BrakelineError
from brakeline.messages import locale_language, message, say, showing, translate
from pipelines.flink.jars import POM, jars_folder


def fetch_jars() -> Path:
    """Fetch the jars unless they are there, and give their folder. It appears whole or not at all.

    Raises:
        BrakelineError: Maven is missing, or failed.
    """
    folder, maven = jars_folder(), shutil.which("mvn")
    if folder.is_dir():
        return folder
    if maven is None:
        raise BrakelineError(message("Fetching Flink needs Maven and Java 17. Install them, and try again."))
    say(message("Fetching Flink and Beam's runner for it (170 MB). This can take a few minutes."), flush=True)
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        shutil.copy(POM, scratch)
        goal = ["dependency:copy-dependencies", "-DincludeScope=runtime", "-DoutputDirectory=jars"]
        if subprocess.run([maven, "--batch-mode", "--quiet", *goal], cwd=scratch, check=False).returncode:
            raise BrakelineError(
                message("Maven could not fetch the jars. Mend what it reports above, and try again.")
            )
        Path(scratch, "jars").rename(folder)
    return folder


if __name__ == "__main__":
    with showing(locale_language()):
        try:
            say(message("Flink's jars are in {folder}.", folder=fetch_jars()))
        except BrakelineError as error:
            sys.exit(f"brakeline: {translate(str(error))}")
