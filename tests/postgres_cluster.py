"""A throw-away PostgreSQL cluster in a temporary folder, reached by a socket in that folder alone."""

import os
import shutil
import subprocess
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

import psycopg

OWNER = "owner"
"""No superuser. Like `admin`, it needs no password; every other role does."""
_ACCESS = f"local all admin,{OWNER} trust\nlocal all all scram-sha-256\n"
_SETTINGS = "-c listen_addresses= -c port=5432 -c fsync=off -c full_page_writes=off -c autovacuum=off"


def programs():
    """The folder of PostgreSQL's programs, which Debian keeps off the path; None if there is none."""
    found = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")), shutil.which("initdb")]
    return next((Path(path).resolve().parent for path in reversed(found) if path), None)


class Cluster:
    def __init__(self, folder):
        self.folder = folder
        self._numbers = count(1)

    def url(self, database, user=OWNER):
        return f"postgresql://{user}@/{database}?host={quote(str(self.folder), safe='/')}&port=5432"

    def execute(self, statement, database="postgres", user="admin"):
        with psycopg.connect(self.url(database, user), autocommit=True) as session:
            cursor = session.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def new_database(self, template="template0", options=""):
        name = f"store{next(self._numbers)}"
        self.execute(f"CREATE DATABASE {name} OWNER {OWNER} TEMPLATE {template} {options}")
        return name


@contextmanager
def running_cluster():
    # PostgreSQL refuses to run as root.
    user = "nobody" if os.geteuid() == 0 else None
    with TemporaryDirectory(prefix="postgres-") as name:
        folder = Path(name)
        data = folder / "data"

        def run(program, *arguments):
            command = [programs() / program, "-D", data, *arguments]
            subprocess.run(command, check=True, user=user, cwd=folder, stdout=subprocess.DEVNULL)

        if user:
            shutil.chown(folder, user)
        run("initdb", "-U", "admin", "-E", "UTF8", "--no-locale", "--no-sync", "-A", "trust")
        (data / "pg_hba.conf").write_text(_ACCESS)
        run("pg_ctl", "start", "-w", "-l", folder / "log", "-o", f"{_SETTINGS} -k {folder}")
        try:
            cluster = Cluster(folder)
            cluster.execute(f"CREATE ROLE {OWNER} LOGIN CREATEROLE")
            yield cluster
        finally:
            run("pg_ctl", "stop", "-w", "-m", "immediate")
