"""Following a resize file or a cluster file as it changes."""

import contextlib
import logging
import os
import threading
import time
import weakref
from collections.abc import Callable, MutableMapping
from pathlib import Path

from .._native import Resize

POLL_SECONDS = 0.5
# If the thread has not looked for this long, the next call does. Some servers let no thread run.
_OVERDUE_SECONDS = 2.0
# A process that has not looked for this long can't tell a skipped stage from one that it slept
# through. It takes the file as a new process would.
_ASLEEP_SECONDS = 30.0
# More than the longest file that the core reads, in its widest encoding.
_MOST_BYTES = 1 << 27

Convert = Callable[[Resize], Resize]

log = logging.getLogger("shardhash")


class Source:
    """What gives a client its resize. This one never changes."""

    def __init__(self, resize: Resize) -> None:
        self._resize = resize
        # The last state that a client could be made for.
        self.last_usable: Resize | None = None

    def current(self) -> Resize:
        return self._resize


class FollowedFile(Source):
    """The last good state of a file. Any thread may ask for it. `convert` may refuse a state."""

    def __init__(self, path: str, convert: Convert) -> None:
        self.path, self._convert = path, convert
        self._seen: bytes | str = self._read()
        super().__init__(convert(Resize._from_bytes(self.path, self._seen)))
        self._looked = time.monotonic()

    def current(self) -> Resize:
        if time.monotonic() - self._looked > _OVERDUE_SECONDS:
            _poller.look_at(self)
        return self._resize

    def _read(self) -> bytes:
        with open(self.path, "rb") as file:
            return file.read(min(os.fstat(file.fileno()).st_size + 1, _MOST_BYTES))

    def _look(self) -> None:
        # By its bytes, since a quick change can leave a file's size and times as they were.
        try:
            found: bytes | str = self._read()
        except OSError as error:
            found = str(error)
        if found != self._seen:
            try:
                self._take(found)
            except ValueError as error:
                log.error("%s is not taken, and nothing changes: %s", self.path, error)
            self._seen = found
        self._looked = time.monotonic()

    def _take(self, found: bytes | str) -> None:
        if isinstance(found, str):
            raise ValueError(found)
        resize = self._convert(Resize._from_bytes(self.path, found))
        if time.monotonic() - self._looked < _ASLEEP_SECONDS:
            self._resize._check_next(resize)
        self._resize = resize
        # A plain cluster is read as a resize that changes nothing, at the stage "old".
        is_plain = resize.stage == "old" and resize.old == resize.new
        now = "with no resize under way" if is_plain else f"at stage {resize.stage}"
        log.info("%s has changed, and is taken %s", self.path, now)


class _Poller:
    """One thread for all files, so that an idle process sees each stage too. It ends with them."""

    def __init__(self) -> None:
        self._files: MutableMapping[tuple[str, Convert], FollowedFile] = (
            weakref.WeakValueDictionary()
        )
        self._forget_parent()

    def _forget_parent(self) -> None:
        self._process, self._lock, self._is_running = os.getpid(), threading.RLock(), False

    def resume(self) -> None:
        """Starts the thread if it is needed. A forked child has none, and may have a held lock."""
        if self._process != os.getpid():
            self._forget_parent()
        with self._lock, contextlib.suppress(RuntimeError):
            if self._files and not self._is_running:
                threading.Thread(target=self._run, name="shardhash-files", daemon=True).start()
                self._is_running = True

    def follow(self, path: str, convert: Convert = lambda same: same) -> FollowedFile:
        """All the clients of a process share a file's state, and so agree on it."""
        # Links are left in it, since a ConfigMap changes by pointing one elsewhere.
        name = (str(Path(path).absolute()), convert)
        self.resume()
        with self._lock:
            if file := self._files.get(name):
                file._look()
            else:
                file = self._files[name] = FollowedFile(*name)
        self.resume()
        return file

    def look_at(self, file: FollowedFile) -> None:
        self.resume()
        with self._lock:
            file._look()

    def _run(self) -> None:
        while self._look_at_all():
            time.sleep(POLL_SECONDS)

    def _look_at_all(self) -> bool:
        with self._lock:
            self._is_running = False
            for file in list(self._files.values()):
                file._look()
            self._is_running = bool(self._files)
            return self._is_running


_poller = _Poller()
follow = _poller.follow

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_poller.resume)
