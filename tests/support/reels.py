"""What the scripts of an exported course hold."""

import base64
import gzip
import json


def frames_in(script):
    return json.loads(gzip.decompress(base64.b64decode(script.split('"')[1])))["frames"]


def words_in(script):
    """Its texts, and the titles and notes of its figures."""
    return " ".join(slot.get("text", slot.get("heading")) for frame in frames_in(script) for slot in frame["slots"])
