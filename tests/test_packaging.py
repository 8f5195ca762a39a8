"""The built package has the SQL, the migrations and the other files that it needs."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.support.towns import STREET

ROOT = Path(__file__).parents[1]


@pytest.mark.slow
def test_a_wheel_built_from_the_sdist_works_outside_the_checkout(tmp_path, postgis_dsn):
    subprocess.run(
        [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT], check=True, capture_output=True
    )
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    script = (
        "import sys, uroad_db; from uroad_db.database.statements import shipped_folder; from uroad_db.cli import main\n"
        "print(shipped_folder('sql'), shipped_folder('migrations'))\n"
        "for command in sys.argv[1:]: main(command.split(), standalone_mode=False)"
    )
    STREET.write(tmp_path / "street")
    commands = ["init", "network load street", "match", "report -o run.html", "dashboard -o dashboard.zip"]

    done = subprocess.run(
        [sys.executable, "-c", script, *commands],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site"), "UROAD_DSN": postgis_dsn},
        capture_output=True,
        text=True,
    )

    assert done.returncode == 0, done.stderr
    assert done.stdout.split()[:2] == [str(tmp_path / "site" / "uroad_db" / name) for name in ("sql", "migrations")]
    assert (tmp_path / "run.html").exists()
    assert "uroad/dashboards/uroad.yaml" in zipfile.ZipFile(tmp_path / "dashboard.zip").namelist()
