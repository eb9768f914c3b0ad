"""A real PostgreSQL server on loopback, in a folder of its own."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

PASSWORD = "s3cret-of-the-lab"


class Postgres:
    def __init__(self, folder):
        self.folder = folder
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.user = "nobody" if os.geteuid() == 0 else None  # the server refuses to run as root
        if self.user:
            shutil.chown(folder, self.user)
        (folder / "password").write_text(PASSWORD)
        self._run(
            "initdb", "-D", "db", "-U", "lab", "-A", "scram-sha-256", "--pwfile=password", "-E", "UTF8", "-N"
        )

    def url(self, database="postgres", password=PASSWORD):
        return f"postgresql://lab:{password}@127.0.0.1:{self.port}/{database}"

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k '' -c fsync=off"
        self._run("pg_ctl", "-D", "db", "-l", "log", "-o", options, "-w", "start")

    def stop(self):
        self._run("pg_ctl", "-D", "db", "-m", "fast", "-w", "stop")

    def _run(self, program, *words):
        # Debian keeps the server's programs off the path.
        found = [*Path("/usr/lib/postgresql").glob(f"*/bin/{program}"), program][0]
        environment = {"PATH": os.environ["PATH"], "LC_ALL": "C"}
        subprocess.run(
            [found, *words],
            cwd=self.folder,
            user=self.user,
            env=environment,
            check=True,
            stdout=subprocess.DEVNULL,
        )


@contextmanager
def postgres_server():
    with tempfile.TemporaryDirectory() as folder:
        server = Postgres(Path(folder))
        server.start()
        try:
            yield server
        finally:
            server.stop()
