"""Serial and parallel ports, opened with an error that says what to mend."""

import sys
from collections.abc import Callable
from typing import Any

from ...core.errors import InputError

READ_S = 0.1
_INSTALL_INPOUT = r"Run InpOut's InstallDriver.exe as an administrator, and put inpoutx64.dll into C:\Windows\System32."


class SerialPorts:
    """Opens each port once, as one box may both take triggers and send button presses."""

    def __init__(self) -> None:
        self._open: dict[str, Any] = {}

    def open(self, name: str, baud: int) -> Any:
        """A pyserial port, whose reads wait for `READ_S` at most."""
        import serial

        if name not in self._open:
            try:
                # A sound port takes a byte at once. pyserial also counts a pause of this process, so 1 s is allowed.
                self._open[name] = serial.Serial(name, baud, timeout=READ_S, write_timeout=1.0)
            except (OSError, ValueError) as error:
                raise InputError(
                    f'The port "{name}" cannot be opened ({error}). Plug the box in, close any other program that '
                    "uses it, and check its name in the rig file."
                ) from error
        return self._open[name]

    def close(self) -> None:
        """Close them all."""
        for port in self._open.values():
            port.close()


def open_parallel(name: str) -> Callable[[int], object]:
    """A function that sets the port's eight data lines."""
    if sys.platform == "darwin":  # PsychoPy would give a port that does nothing.
        raise InputError("A Mac has no parallel port. Use a trigger box on USB, with kind: serial.")
    from psychopy import parallel

    if parallel.ParallelPort is None:
        raise InputError(f"The parallel port needs its driver. {_INSTALL_INPOUT}")
    try:
        port = parallel.ParallelPort(int(name, 0) if sys.platform == "win32" else name)
    except Exception as error:  # Each driver fails in its own way.
        raise InputError(f'The parallel port "{name}" cannot be opened ({error}). Check the rig file.') from error
    # InpOut's DLL loads without its driver. It then sends nothing, and reports no error.
    is_driver_open = getattr(port.port, "IsInpOutDriverOpen", None)
    if is_driver_open and not is_driver_open():
        raise InputError(f"InpOut's driver is not running, so no trigger code would be sent. {_INSTALL_INPOUT}")
    return port.setData
