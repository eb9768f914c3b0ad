"""Where the jars of Flink and of Beam's Flink runner are kept, and how Java is started with them."""

import hashlib
import os
import shutil
import sys
from pathlib import Path

from brakeline.errors import BrakelineError
from brakeline.messages import message

POM = Path(__file__).with_name("pom.xml")
# Flink reaches into these packages of the JDK, which Java 17 forbids unless it is told.
_OPENED_PACKAGES = (
    *("java.io", "java.lang", "java.lang.reflect", "java.net", "java.nio", "java.text", "java.time"),
    *("java.util", "java.util.concurrent", "java.util.concurrent.atomic", "java.util.concurrent.locks"),
    "sun.nio.ch",
)


def jars_folder() -> Path:
    """Give the folder in the user's cache. Each version of the list of jars has its own."""
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    cache = Path(os.environ.get(variable) or Path.home() / ".cache")
    version = hashlib.sha256(POM.read_text(encoding="utf-8").encode()).hexdigest()[:12]
    return cache / "brakeline" / f"flink-{version}"


def java_command(main_class: str, jars: Path | None = None) -> list[str]:
    """Give the command that runs a class from the fetched jars, or from another folder of jars.

    Raises:
        BrakelineError: Java or the jars are missing.
    """
    java, jars = shutil.which("java"), jars or jars_folder()
    if java is None:
        raise BrakelineError(message("--runner flink needs Java 17. Install it, and put `java` on the PATH."))
    if not jars.is_dir():
        raise BrakelineError(
            message(
                "--runner flink needs Flink's jars in {folder}. "
                "Fetch them with `make flink` or `python -m pipelines.flink.fetch`.",
                folder=jars,
            )
        )
    opened = [f"--add-opens=java.base/{package}=ALL-UNNAMED" for package in _OPENED_PACKAGES]
    return [java, *opened, "-cp", str(jars / "*"), main_class]
