"""Run a program under a deadline and an output limit, and never wait on it without one."""

import contextlib
import os
import selectors
import signal
import subprocess
import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

_KILL_GRACE = 1.0
_STOP_CHECK = 0.25


@dataclass(frozen=True)
class Finished:
    """`problem` completes "the program ..." when it did not exit by itself."""

    status: int | None
    stdout: bytes = b""
    stderr: bytes = b""
    problem: str = ""
    signal: int | None = None


class Runner:
    """Runs at most one process per key. One that survives SIGKILL keeps its key until it ends."""

    def __init__(self, output_limit: int) -> None:
        self._limit = output_limit
        self._stuck: dict[str, subprocess.Popen[bytes]] = {}
        self._spared: set[subprocess.Popen[bytes]] = set()  # running, and not to be killed
        self._stopping, self._starting = threading.Event(), threading.Lock()

    def stop(self) -> None:
        """Start nothing more, and end at once every call that may be killed."""
        with self._starting:
            self._stopping.set()

    def wait_for_spared(self, seconds: float) -> bool:
        """After `stop`. False if one is still running."""
        deadline = time.monotonic() + seconds
        while self._spared and time.monotonic() < deadline:
            time.sleep(_STOP_CHECK)
        return not self._spared

    def run(
        self,
        key: str,
        command: Sequence[str],
        timeout: float,
        environment: Mapping[str, str],
        *,
        stdin: bytes = b"",
        may_kill: bool = True,
    ) -> Finished:
        if (stuck := self._stuck.get(key)) and stuck.poll() is None:
            return Finished(None, problem=f"is still hung from an earlier call (pid {stuck.pid})")
        self._stuck.pop(key, None)
        with self._starting:
            if self._stopping.is_set():
                return Finished(None, problem="was not started, as we are stopping")
            try:
                process = _start(command, environment, stdin)
            except OSError as error:
                return Finished(None, problem=f"could not be started: {error.strerror}")
            if not may_kill:
                self._spared.add(process)
        finished = self._collect(process, timeout)
        if process.returncode is not None or (may_kill and _kill(process)):
            self._spared.discard(process)
            _close(process)
        else:
            self._stuck[key] = process
            threading.Thread(target=self._see_out, args=[process], daemon=True).start()
        return finished

    def _see_out(self, process: subprocess.Popen[bytes]) -> None:
        """With a full pipe it would never finish."""
        while process.poll() is None:
            self._collect(process, _STOP_CHECK)
            time.sleep(_STOP_CHECK)
        self._spared.discard(process)
        _close(process)

    def _collect(self, process: subprocess.Popen[bytes], timeout: float) -> Finished:
        deadline = time.monotonic() + timeout
        out, err = bytearray(), bytearray()
        with selectors.PollSelector() as selector:
            for pipe, buffer in ((process.stdout, out), (process.stderr, err)):
                selector.register(pipe or 0, selectors.EVENT_READ, buffer)
            while (left := deadline - time.monotonic()) > 0:
                if self._stopping.is_set() and process not in self._spared:
                    break
                if len(out) + len(err) > self._limit:
                    return Finished(None, problem=f"printed more than {self._limit >> 10} KiB")
                if _ended(process, selector, min(left, _STOP_CHECK)):
                    return _result(process.returncode, bytes(out), bytes(err))
        return Finished(None, problem=f"timed out after {timeout:g} s")


def _start(
    command: Sequence[str], environment: Mapping[str, str], stdin: bytes
) -> subprocess.Popen[bytes]:
    with contextlib.ExitStack() as stack:
        source = subprocess.DEVNULL
        if stdin:
            # A file in memory, so that neither a full disk nor a reader that hangs can block us.
            source = os.memfd_create("stdin")
            stack.callback(os.close, source)
            os.pwrite(source, stdin, 0)
        return subprocess.Popen(
            command,
            stdin=source,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=environment,
            start_new_session=True,
        )


def _ended(process: subprocess.Popen[bytes], selector: selectors.BaseSelector, wait: float) -> bool:
    """Read what is ready. True once the process has exited and has no more to say."""
    if not selector.get_map():
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(wait)
        return process.returncode is not None
    ready = selector.select(wait)
    for key, _ in ready:
        if chunk := os.read(key.fd, 1 << 16):
            key.data.extend(chunk)
        else:
            selector.unregister(key.fileobj)
    # A background child may hold the pipes open after the program itself has exited.
    return not ready and process.poll() is not None and not selector.select(0)


def _result(status: int, stdout: bytes, stderr: bytes) -> Finished:
    if status >= 0:
        return Finished(status, stdout, stderr)
    problem = f"was killed by signal {-status} ({signal.strsignal(-status)})"
    return Finished(None, problem=problem, signal=-status)


def _kill(process: subprocess.Popen[bytes]) -> bool:
    """False if it outlives the signal, as a process in uninterruptible sleep does."""
    with contextlib.suppress(OSError, subprocess.TimeoutExpired):
        os.killpg(process.pid, signal.SIGKILL)
        process.wait(_KILL_GRACE)
    return process.returncode is not None


def _close(process: subprocess.Popen[bytes]) -> None:
    for pipe in (process.stdout, process.stderr):
        if pipe:
            pipe.close()
