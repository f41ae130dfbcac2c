"""start.py and the pins. `.ci/wheels` asks the index for the wheels themselves."""

import importlib.util
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from support.protocols import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
SYSTEMS = {
    "Windows": {"sys_platform": "win32", "platform_machine": "AMD64", "platform_release": "10"},
    "Apple Silicon": {"sys_platform": "darwin", "platform_machine": "arm64", "platform_release": "23.0.0"},
    "Linux": {"sys_platform": "linux", "platform_machine": "x86_64", "platform_release": "6.1.0"},
}
LEFT_OUT = {"esprima": "esprima", "opencv-python": "cv2", "pywinhook": "pyWinhook", "zeroconf": "zeroconf"}
LEFT_OUT |= {"docopt": "docopt"}


def applying(lines, system, version):
    machine = SYSTEMS[system] | {"python_version": version, "python_full_version": f"{version}.9"}
    each = [Requirement(line) for line in lines if not line.startswith("#")]
    return {canonicalize_name(one.name): one for one in each if not one.marker or one.marker.evaluate(machine)}


@pytest.mark.parametrize("version", ["3.11", "3.12"])
@pytest.mark.parametrize("system", SYSTEMS)
def test_the_pins_meet_every_range_and_leave_out_what_needs_a_compiler(system, version):
    pins = applying((ROOT / "requirements.txt").read_text().splitlines(), system, version)
    for name, wanted in applying(PROJECT["project"]["dependencies"], system, version).items():
        (pin,) = pins[name].specifier
        assert pin.version in wanted.specifier, name
    assert set(PROJECT["tool"]["uv"]["exclude-dependencies"]) == set(LEFT_OUT)
    assert not set(pins) & set(LEFT_OUT)
    assert ("psychtoolbox" in pins) == (system != "Apple Silicon")


@pytest.mark.live
@pytest.mark.usefixtures("screen")
def test_a_window_opens_and_a_session_loads_without_the_packages_that_are_left_out():
    code = f"""
import sys
sys.modules.update(dict.fromkeys({[*LEFT_OUT.values(), "psychtoolbox"]}))  # Importing them now fails.
import bioread, flashbook.runner.session.live, flashbook.stimuli.drawing.window
from psychopy import parallel, visual
window = visual.Window((64, 64), checkTiming=False)
visual.ElementArrayStim(window).draw()
window.flip()
window.close()
"""
    ran = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, text=True, timeout=240)
    assert ran.returncode == 0, ran.stderr


@pytest.fixture
def start(monkeypatch, tmp_path):
    """start.py on a machine where no Python suits, and no command is really run."""
    spec = importlib.util.spec_from_file_location("start", ROOT / "start.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    assert module.is_suitable([sys.executable])
    monkeypatch.setattr(module, "PYTHON", tmp_path / ".venv" / module.PYTHON.relative_to(module.VENV))
    monkeypatch.setattr(module, "VENV", tmp_path / ".venv")
    monkeypatch.setattr(module, "FETCHED", tmp_path / ".python")
    monkeypatch.setattr(module, "is_suitable", lambda command: "cpython-3.12.0" in command[0])
    monkeypatch.setattr(module, "install_on_debian", lambda packages: None)
    return module


def test_start_py_says_so_and_then_fetches_uv_and_a_python_once(start, monkeypatch, capsys):
    windows = sys.platform == "win32"
    uv = start.FETCHED / ("uv/Scripts/uv.exe" if windows else "uv/bin/uv")
    python = start.FETCHED / "cpython-3.12.0" / ("python.exe" if windows else "bin/python3")
    commands = []

    def succeeds(command):
        if not commands:
            assert "Fetching uv" in capsys.readouterr().err
        commands.append(command)
        for made, cause in ((uv, start.UV_PIN), (python, str(uv))):
            if cause in command:
                made.parent.mkdir(parents=True)
                made.touch()
        return True

    monkeypatch.setattr(start, "succeeds", succeeds)
    start.make_environment()
    start.make_environment()
    assert [Path(command[0]) for command in commands[2:]] == [uv, python, python]
    assert commands[-1][1:] == ["-m", "venv", "--clear", str(start.VENV)]


def test_start_py_names_what_to_install_where_nothing_can_be_fetched(start, monkeypatch):
    monkeypatch.setattr(start, "succeeds", lambda command: False)
    with pytest.raises(SystemExit, match="Install Python 3.12"):
        start.make_environment()
