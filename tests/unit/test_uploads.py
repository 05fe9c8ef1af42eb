"""Uploads arrive in pieces, within their limits and within the server's bound on memory."""

import base64
import os

import pytest

from aqmc_dash._page.style import file_chooser
from aqmc_dash._page.style.file_chooser import MAX_MODEL_BYTES, MAX_RESULT_BYTES, upload, upload_several


class Sender:
    """Plays the browser's part, and keeps what the page is handed."""

    def __init__(self, several=False):
        self.heard = []
        if several:
            self.chooser = upload_several("", self.heard.append, self._refuse, "")
        else:
            self.chooser = upload("", lambda data, name: self.heard.append([(name, data)]), self._refuse)

    def _refuse(self, error):
        self.heard.append(str(error))

    def offer(self, key, **sizes):
        self.chooser.offer = {"key": key, "names": list(sizes), "sizes": list(sizes.values())}
        return self

    def answer(self, whole, wanted=None):
        wanted = wanted or self.chooser.wanted
        self.chooser.piece = wanted | {"text": base64.b64encode(whole[wanted["start"] : wanted["end"]]).decode()}


@pytest.fixture(autouse=True)
def _nothing_under_way(monkeypatch):
    monkeypatch.setattr(file_chooser, "_under_way", set())


def test_files_arrive_whole_although_pieces_are_repeated_or_late():
    up, down = os.urandom(file_chooser.PIECE_BYTES + 5), os.urandom(file_chooser.PIECE_BYTES)
    sender = Sender(several=True).offer("abandoned", other=7)
    late = sender.chooser.wanted
    sender.offer("new", up=len(up), empty=0, down=len(down))
    sender.answer(bytes(7), late)
    while wanted := sender.chooser.wanted:
        sender.answer(up + down)
        sender.answer(up + down, wanted)
    assert sender.heard == [[("up", up), ("empty", b""), ("down", down)]]


def test_a_file_past_its_limit_is_refused_before_any_of_it_is_sent():
    for several, limit in ((False, MAX_RESULT_BYTES), (True, MAX_MODEL_BYTES)):
        sender = Sender(several).offer("fits", large=limit)
        assert sender.chooser.wanted and not sender.heard
        sender.offer("too large", large=limit + 1)
        assert not sender.chooser.wanted and f"limit of {limit >> 20} MB" in sender.heard[0]


def test_a_file_that_the_browser_cannot_read_to_its_end_is_refused():
    sender = Sender().offer("key", shrunk=10)
    sender.answer(bytes(9))
    assert "could not be read" in sender.heard[0] and not sender.chooser.wanted


def test_all_uploads_share_a_bound_and_a_stalled_one_gives_way(monkeypatch):
    count = file_chooser.MAX_IN_TRANSIT // MAX_RESULT_BYTES
    senders = [Sender().offer("key", large=MAX_RESULT_BYTES) for _ in range(count)]
    assert "busy" in Sender().offer("key", small=1).heard[0]
    monkeypatch.setattr(file_chooser, "_PATIENCE", -1)
    assert Sender().offer("key", small=1).chooser.wanted
    for sender in senders:
        sender.answer(bytes(file_chooser.PIECE_BYTES))
    (refusal,) = [text for sender in senders for text in sender.heard]
    assert "stood still" in refusal
