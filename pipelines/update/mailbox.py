"""How `watch` and its pipeline speak: the command orders an update, and the pipeline replies.

Only one update is under way at a time. An order may be read, and a reply sent, any number of times.
"""

import hashlib
import hmac
import pickle
import secrets
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import Any, ClassVar, NamedTuple, Protocol

from brakeline.errors import BrakelineError
from brakeline.io.folders.folder import Folder
from brakeline.io.folders.local import LocalFolder
from brakeline.io.folders.locate import open_folder
from brakeline.messages import message
from brakeline.store.claims import job_ids
from pipelines.error_notes import note_for_command

_LOOK_AT_DISK_EVERY_S, _LOOK_AT_BUCKET_EVERY_S = 0.02, 0.5
_SEAL_BYTES = hashlib.sha256().digest_size


class Order(NamedTuple):
    """The elements of one update."""

    release_id: str
    elements: list[Any]


class Reply(NamedTuple):
    """How an update ended."""

    release_id: str
    error: BrakelineError | OSError | None  # None: its release is staged


class MailboxClosed(Exception):
    """No more orders will come."""


class Mailbox(Protocol):
    """A small handle that can be pickled. The methods that wait give None when their time is up."""

    crosses_processes: ClassVar[bool]

    def send_order(self, order: Order) -> None: ...

    def wait_for_order(self, last_id: str | None, timeout_s: float) -> Order | None: ...

    def send_reply(self, reply: Reply) -> None: ...

    def wait_for_reply(self, release_id: str, timeout_s: float) -> Reply | None: ...

    def opened(self) -> AbstractContextManager[None]:
        """Take orders while the block runs. Afterwards `wait_for_order` raises `MailboxClosed`."""


_queues: dict[str, tuple[SimpleQueue[Order | None], SimpleQueue[Reply]]] = {}


@dataclass(frozen=True)
class MemoryMailbox:
    """For the local runner, whose steps run in the command's process. It works on a full disk too."""

    crosses_processes: ClassVar[bool] = False
    name: str = field(default_factory=secrets.token_hex)

    def send_order(self, order: Order) -> None:
        self._orders.put(order)

    def wait_for_order(self, last_id: str | None, timeout_s: float) -> Order | None:
        try:
            order = self._orders.get(timeout=timeout_s)
        except Empty:
            return None
        if order is None:
            del _queues[self.name]
            raise MailboxClosed
        return order

    def send_reply(self, reply: Reply) -> None:
        self._replies.put(reply)

    def wait_for_reply(self, release_id: str, timeout_s: float) -> Reply | None:
        with suppress(Empty):
            while True:
                reply = self._replies.get(timeout=timeout_s)
                if reply.release_id == release_id:
                    return reply
        return None

    @contextmanager
    def opened(self) -> Iterator[None]:
        try:
            yield
        finally:
            self._orders.put(None)

    @property
    def _orders(self) -> SimpleQueue[Order | None]:
        return _queues.setdefault(self.name, (SimpleQueue(), SimpleQueue()))[0]

    @property
    def _replies(self) -> SimpleQueue[Reply]:
        return _queues.setdefault(self.name, (SimpleQueue(), SimpleQueue()))[1]


@dataclass(frozen=True)
class FolderMailbox:
    """For workers anywhere. Its letters are files in the job's folder in OUT, and go when the job ends."""

    crosses_processes: ClassVar[bool] = True
    out: str  # absolute
    # Unpickling runs code, so only letters that were sealed with this are opened.
    secret: str = field(default_factory=secrets.token_hex, repr=False)

    def send_order(self, order: Order) -> None:
        self._write(order.release_id, "order", order)

    def wait_for_order(self, last_id: str | None, timeout_s: float) -> Order | None:
        out, deadline = open_folder(self.out), time.monotonic() + timeout_s
        if not out.files(self._open_mark):
            check_worker_sees(out)
            raise MailboxClosed
        while True:
            for release_id in sorted(job_ids(out) - {last_id}, reverse=True):
                if order := self._read(release_id, "order"):
                    return order
            if not self._pause_before(deadline):
                return None

    def send_reply(self, reply: Reply) -> None:
        self._write(reply.release_id, "reply", reply)

    def wait_for_reply(self, release_id: str, timeout_s: float) -> Reply | None:
        deadline = time.monotonic() + timeout_s
        while True:
            if reply := self._read(release_id, "reply"):
                return reply
            if not self._pause_before(deadline):
                return None

    @contextmanager
    def opened(self) -> Iterator[None]:
        out = open_folder(self.out)
        out.write(self._open_mark, b"")
        try:
            yield
        finally:
            with suppress(OSError):  # the command also cancels the pipeline
                out.remove(self._open_mark)

    @property
    def _open_mark(self) -> str:
        return f"work/stream-{self._seal(b'open').hex()[:16]}"

    def _write(self, release_id: str, name: str, letter: Order | Reply) -> None:
        content = pickle.dumps(letter)
        open_folder(self.out).write(f"work/{release_id}/{name}", self._seal(content) + content)

    def _read(self, release_id: str, name: str) -> Any:
        """Give None if there is no such letter, or if it is another stream's."""
        try:
            sealed = open_folder(self.out).read(f"work/{release_id}/{name}")
        except (FileNotFoundError, PermissionError):
            return None
        seal, content = sealed[:_SEAL_BYTES], sealed[_SEAL_BYTES:]
        return pickle.loads(content) if hmac.compare_digest(seal, self._seal(content)) else None

    def _seal(self, content: bytes) -> bytes:
        return hmac.digest(self.secret.encode(), content, "sha256")

    def _pause_before(self, deadline: float) -> bool:
        """Wait until it is time to look again. False if the deadline has passed."""
        if time.monotonic() >= deadline:
            return False
        is_on_disk = isinstance(open_folder(self.out), LocalFolder)
        time.sleep(_LOOK_AT_DISK_EVERY_S if is_on_disk else _LOOK_AT_BUCKET_EVERY_S)
        return True


def check_worker_sees(out: Folder) -> None:
    """Fail the pipeline on a worker that lacks the mount. It would take every job for ended."""
    if not out.names():
        error = BrakelineError(
            message("A worker cannot see {out}. Mount the output folder there at the same path.", out=out.url)
        )
        note_for_command(error)
        raise error
