"""Ending long work. A child can show its progress only while that work has released the GIL."""

import json
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import septum


@pytest.fixture(autouse=True)
def endless_case(sheet, in_empty_folder):
    sheet["time"]["end"] = sheet["output"]["every"] = 1e6
    Path("case.json").write_text(json.dumps(sheet))


def heed_interrupts():
    """A shell's background jobs ignore them, and pass that on."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def interrupted(arguments, sign):
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True, preexec_fn=heed_interrupts) as child:
        try:
            assert any(sign in line for line in child.stderr)
            child.send_signal(signal.SIGINT)
            return child.communicate(timeout=60)[1], child.returncode
        finally:
            child.kill()


@pytest.mark.parametrize(
    ("call", "sign"),
    [
        ("run('case.json', 'out')", "of 1000000 ms"),
        ("Simulation('case.json').run_until(1e5)", "of 100000 ms"),
        ("sweep({'base': 'case.json', 'axes': {'dt': {'key': 'time.dt', 'values': [0.05]}}})", "point"),
        ("cell('shannon', steady=True, dt=1e-4)", "pacing"),
    ],
)
def test_long_work_shows_progress_and_answers_ctrl_c(call, sign):
    messages, _ = interrupted([sys.executable, "-c", f"import septum; septum.{call}"], sign)
    assert messages.endswith("KeyboardInterrupt\n")
    assert Path("out/checkpoint.bin").exists() == ("'out'" in call)


def test_the_installed_command_ends_as_the_program_does():
    messages, status = interrupted([Path(sys.executable).parent / "septum", "run", "case.json"], "%")
    assert status == 130 and "--resume" in messages and "Traceback" not in messages


def test_a_run_that_is_interrupted_in_its_set_up_leaves_the_folder_alone(sheet):
    septum.run(sheet, "out", set={"time.end": 2})
    before = Path("out/probes.csv").read_text()
    # As an error, the warning of the weak stimulus ends the call while the cells are being paced.
    with pytest.raises(septum.SeptumWarning):
        changes = {"stimuli[0].amplitude": 2, "membrane.prepace": {"period": 1000, "count": 200}}
        septum.run(sheet, "out", set=changes, force=True)
    for thread in threading.enumerate():
        if thread.name == "septum":
            thread.join()
    assert Path("out/probes.csv").read_text() == before
