"""Bytes become the text that was saved."""

import pytest

from aqmc_dash import FileError
from aqmc_dash._reading.text import decode

# A guess from how much they look like prose takes some of these for another encoding.
TEXTS = [
    "",
    "1",
    "U=4",
    "–1",
    "µ\n1\n",
    "# µ\nnx = 4",
    "# µ\n0\t0\t0\n0\t0\t0\n0\t0\t0\n",
    "# hopping – test\n0;1",
    "# coding: latin-1, Néel\n{{0,-1},{-1,0}}",
    '# 4×4\nobservables = "n = 0u† 0u"\n',
]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_the_text_is_that_which_was_saved(encoding):
    assert [decode(text.encode(encoding), "k") for text in TEXTS] == TEXTS


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_letters_beyond_any_code_page_stay_and_a_minus_sign_becomes_ours(encoding):
    mark = "" if encoding == "utf-8" else "\ufeff"
    assert decode(f'{mark}# 16×4\r\n"β=2" = −1\r'.encode(encoding), "k") == '# 16×4\n"β=2" = -1\n'


@pytest.mark.parametrize(
    ("comment", "encoding"), [("Матрица", "cp1251"), ("ホッピング、行列", "cp932"), ("跳跃矩阵", "gbk")]
)
def test_another_code_page_spoils_only_its_comment(comment, encoding):
    first, rest = decode(f"# {comment}\n0 -1".encode(encoding), "k").split("\n")
    assert first.startswith("# ") and rest == "0 -1"


@pytest.mark.parametrize("data", ["U=4".encode("utf-16-le"), "# µ\nU=4".encode("utf-16-be"), bytes(range(256))])
def test_what_cannot_be_told_from_a_binary_file_is_refused_with_the_cause(data):
    with pytest.raises(FileError, match="not a text file, or it is UTF-16 without a byte order mark. Save it as UTF-8"):
        decode(data, "k")


def test_a_stray_byte_in_a_comment_leaves_the_first_number_of_a_marked_file():
    assert decode("1 2".encode("utf-8-sig") + b" # \xb5", "k") == "1 2 # µ"
