import platform
import shutil
import subprocess
import sys

import pytest

from uroad_db.routing.processor import why_index_cannot_load, why_index_cannot_run

ASK = """
import sys
from uroad_db.routing.processor import why_index_cannot_load, why_index_cannot_run
print(why_index_cannot_run(), "routingkit_cch" in sys.modules, why_index_cannot_load(), sep="|", end="")
"""
LACKS_AVX2 = "The distance index needs a processor with AVX2, which this one lacks."


@pytest.mark.skipif(not shutil.which("qemu-x86_64") or platform.machine() != "x86_64", reason="needs qemu-user")
@pytest.mark.parametrize(("processor", "reason"), [("IvyBridge", LACKS_AVX2), ("Haswell", "None")])
def test_the_processor_itself_is_asked(processor, reason):
    command = ["qemu-x86_64", "-cpu", processor, sys.executable, "-c", ASK]
    answer = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert answer.split("|") == [reason, "False", reason]


def test_an_absent_package_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "routingkit_cch", None)
    assert "routingkit-cch, which is not installed" in why_index_cannot_run() == why_index_cannot_load()


def test_a_package_that_does_not_load_is_named_with_its_error(monkeypatch, tmp_path):
    (tmp_path / "routingkit_cch.py").write_text("raise ImportError('GLIBC_2.34 not found')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "routingkit_cch", raising=False)
    assert "does not load: GLIBC_2.34 not found" in why_index_cannot_load()
