import os
import re
import subprocess
import sys
from pathlib import Path

from support import ROOT


def test_r_cmd_check_is_clean_and_runs_testthat(rscript, tmp_path):
    command = Path(sys.executable).with_name("deltakit")
    environment = os.environ | {
        "DELTAKIT_COMMAND": str(command),
        "DELTAKIT_DEBUG": "",
        "LC_ALL": "C.UTF-8",
    }
    # An empty local repository keeps the check from looking for one on the network.
    (tmp_path / "src" / "contrib").mkdir(parents=True)
    (tmp_path / "src" / "contrib" / "PACKAGES").touch()
    (tmp_path / "profile.R").write_text(f'options(repos = c(CRAN = "{tmp_path.as_uri()}"))')
    environment["R_PROFILE_USER"] = str(tmp_path / "profile.R")
    options = {"cwd": tmp_path, "env": environment, "capture_output": True, "text": True}
    subprocess.run(["R", "CMD", "build", ROOT / "r"], check=True, **options)
    done = subprocess.run(
        ["R", "CMD", "check", "--no-manual", *tmp_path.glob("*.tar.gz")], **options
    )
    assert "Status: OK" in done.stdout, done.stdout
    log = (tmp_path / "deltakit.Rcheck" / "tests" / "testthat.Rout").read_text()
    assert re.search(r"FAIL 0 \| WARN 0 \| SKIP 0 \| PASS [1-9]\d", log)
