"""Windows has no process groups to kill. A job object holds a program and all that it starts.

The system ends the job when our handle to it closes, and so also if we are killed.
"""

import contextlib
import ctypes
import sys
from collections.abc import Callable, Iterator
from ctypes import c_int64, c_size_t, c_uint32, c_uint64, c_void_p

CREATION_FLAGS = 0x4 if sys.platform == "win32" else 0
"""CREATE_SUSPENDED, so that the program starts nothing before it is in the job."""
EXTENDED_LIMITS, KILL_ON_JOB_CLOSE = 9, 0x2000
RIGHTS = 0x1 | 0x100 | 0x800
"""PROCESS_TERMINATE, PROCESS_SET_QUOTA and PROCESS_SUSPEND_RESUME."""


class _BasicLimits(ctypes.Structure):
    _fields_ = (
        ("times", c_int64 * 2),
        ("flags", c_uint32),
        ("working_set", c_size_t * 2),
        ("processes", c_uint32),
        ("affinity", c_size_t),
        ("classes", c_uint32 * 2),
    )


class _Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION."""

    _fields_ = (("basic", _BasicLimits), ("io", c_uint64 * 6), ("memory", c_size_t * 4))


@contextlib.contextmanager
def holding(pid: int) -> Iterator[Callable[[], None]]:
    """Lets a suspended process run. Yields a function that ends its job, and ends it afterwards."""
    if sys.platform != "win32":
        raise NotImplementedError
    kernel = ctypes.WinDLL("kernel32")
    kernel.CreateJobObjectW.restype = kernel.OpenProcess.restype = c_void_p
    job = c_void_p(kernel.CreateJobObjectW(None, None))
    process = c_void_p(kernel.OpenProcess(RIGHTS, False, pid))
    try:
        limits = _Limits(_BasicLimits(flags=KILL_ON_JOB_CLOSE))
        size = ctypes.sizeof(limits)
        kernel.SetInformationJobObject(job, EXTENDED_LIMITS, ctypes.byref(limits), size)
        # If a job that we are in forbids this, the program still runs, and is ended alone.
        kernel.AssignProcessToJobObject(job, process)
        if ctypes.WinDLL("ntdll").NtResumeProcess(process):
            raise OSError(0, "Windows would not let it run")
        yield lambda: kernel.TerminateJobObject(job, 1)
    finally:
        kernel.CloseHandle(process)
        kernel.CloseHandle(job)
