import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from tests.needs import need
from tests.worlds import ROOT


@pytest.fixture
def window(installed):
    """Runs a scenario of tests/window/scenarios in Blender's window. Screenshots go to out/screenshots."""
    program, environment = installed
    for tool in "xvfb-run", "import":
        need(shutil.which(tool), tool)
    shots = ROOT / "out" / "screenshots"
    shots.mkdir(parents=True, exist_ok=True)

    def play(scenario):
        command = ["xvfb-run", "-a", "-s", "-screen 0 1400x1000x24", Path(__file__).with_name("camera.sh"), shots]
        command += [program, "--enable-event-simulate", "--window-geometry", "0", "0", "1400", "1000"]
        command += ["--python", Path(__file__).with_name("driver.py"), "--", scenario, shots]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, "start_new_session": True}
        with subprocess.Popen(command, env=environment, **options) as process:
            try:
                output = process.communicate(timeout=420)[0]
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
                output = process.communicate()[0]
        assert "SCENARIO PASSED" in output and "Traceback" not in output, output
        return shots

    return play
