"""Shifts this process's wall clock by the seconds in the file that `CLOCK_SHIFT_FILE` names."""

import ctypes
import datetime
import gc
import os
import time
from pathlib import Path

_file, _true_ns = Path(os.environ["CLOCK_SHIFT_FILE"]), time.time_ns

time.time_ns = lambda: _true_ns() + int(_file.read_bytes()) * 10**9
time.time = lambda: time.time_ns() / 1e9

# msgspec would refuse a subclass of datetime, so the type itself is changed.
[_methods] = gc.get_referents(datetime.datetime.__dict__)
_methods["now"] = classmethod(lambda cls, tz=None: cls.fromtimestamp(time.time(), tz))
ctypes.pythonapi.PyType_Modified(ctypes.py_object(datetime.datetime))
