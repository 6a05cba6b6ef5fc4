"""One writer to a folder, among all the machines that share its disk.

The lock is the operating system's, which a file server holds for its clients. It ends with its
process, so a killed run leaves nothing to be broken by hand or waited out.
"""

import errno
import sys
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from abm.errors import InputError
from abm.results.files import OURS, writing

# Long enough for another command that is only looking.
_SECONDS_TO_WAIT = 0.2
_NO_LOCKS = (errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP)


class FolderLock:
    def __init__(self, folder: Path) -> None:
        self._folder, self._file = folder, folder.absolute() / f"{OURS}lock"
        self._lock = FileLock(self._file, timeout=_SECONDS_TO_WAIT, thread_local=False)

    def acquire(self) -> None:
        with writing(self._folder):
            try:
                self._lock.acquire()
            except Timeout:
                raise InputError(
                    f"{self._folder} is still being written, by another command on this machine "
                    "or on one that shares the folder. Wait for it, or stop it."
                ) from None
            except OSError as error:
                if error.errno not in _NO_LOCKS:
                    raise
                print(
                    f"The disk of {self._folder} has no locks. Let no other command write there.",
                    file=sys.stderr,
                )

    def release(self) -> None:
        if self._lock.is_locked:
            # While it is still held, so that nobody's new lock is removed. Windows refuses, and
            # there the library removes it.
            with suppress(OSError):
                self._file.unlink()
            self._lock.release()

    def require_free(self) -> None:
        if self._file.exists():
            self.acquire()
            self.release()
