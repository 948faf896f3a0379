"""Damaged, random and swollen files end in records or a clear error."""

import bz2
import gzip
import lzma
import random
import sys
from contextlib import suppress

import msgspec
import pytest
from documents import docx_of, parquet_of, pdf_of

from cascadeparse.client.inputs import compression
from cascadeparse.client.inputs.documents import html, mail, markdown, pdf, subtitles, word
from cascadeparse.models.errors import InputError
from cascadeparse.models.text.intake import prepare, sentence_items

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

PACKERS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zst": zstd.compress,
}
CSV = b'Title\nid,text\n1,"One, ""two""\nand three."\n2,Four and five more.\n'
SAMPLES = {
    "a.txt": lambda: "> Café no-\n> te.1 Next\n\n3\n\n\fpage :) 山\n水".encode(),
    "a.csv": lambda: CSV,
    "a.html": lambda: b"<meta charset=utf-8><p a='1'>A &amp; b.<br>C<script>x</script><pre>\n d</pre><![if]><!-- e -->",
    "a.md": lambda: (
        b"---\na: b\n---\n# A\n\n*B* [c](d) `e`. &amp; \\* F  \ng\n\n|h|i|\n|-|-|\n|j|k|\n\n<p>l</p>\n> - m"
    ),
    "a.srt": lambda: b"1\n00:00:01,000 --> 00:00:02,000\n- <i>A</i> b.\n\n2\n00:03.000 --> 00:04.000\n<v C>d &amp;\n",
    "a.eml": lambda: (
        b"Subject: =?utf-8?b?w6k=?=\nContent-Type: multipart/mixed; boundary=b\n\n--b\n"
        b"Content-Type: text/html; charset=utf-8\nContent-Transfer-Encoding: base64\n\nPHA+SGk=\n--b\n\nHi.\n--b--\n"
    ),
    "a.docx": lambda: docx_of("<w:p><w:t>One two.</w:t><w:br/></w:p>"),
    "a.pdf": lambda: pytest.importorskip("pypdfium2") and pdf_of([["One two."], ["Three."]]),
    "a.parquet": lambda: pytest.importorskip("pyarrow") and parquet_of({"text": ["One two three."], "n": [1]}),
    **{f"a.csv.{suffix}": lambda pack=pack: pack(CSV) for suffix, pack in PACKERS.items()},
}


@pytest.mark.parametrize("name", SAMPLES)
def test_fuzzed_files_give_records_or_a_clear_error(read, name):
    rng, sample = random.Random(name), SAMPLES[name]()
    assert any(item.text for item in read(sample, name))
    for _ in range(8 if name == "a.pdf" else 150):
        data = bytearray(sample)
        for _ in range(rng.randint(1, 4)):
            place, other = rng.randrange(len(data) + 1), rng.randrange(len(sample))
            piece = rng.choice([b"", rng.randbytes(1), sample[other : other + rng.randrange(20)]])
            data[place : place + rng.choice([0, 1, len(piece), 9])] = piece
        mode = rng.choice(["prose", "prose", "lines"])
        with suppress(InputError):
            items = read(bytes(data), name, mode=mode)
            msgspec.msgpack.encode(items)
            prepare(list(sentence_items(items, mode)), mode)


@pytest.mark.parametrize("suffix", PACKERS)
def test_every_compression_is_read_in_members_and_its_faults_are_named(read, monkeypatch, suffix):
    pack = PACKERS[suffix]
    assert read(pack(CSV[:20]) + pack(CSV[20:]), f"a.csv.{suffix}")[1].text == "Four and five more."
    lines = "".join(f"Line {number}.\n" for number in range(30_000))
    assert [item.text for item in read(pack(lines.encode()), mode="lines")] == lines.splitlines()
    with pytest.raises(InputError, match="cut short"):
        read(pack(CSV)[:-5])
    monkeypatch.setattr(compression, "FREE_BYTES", 100_000)
    with pytest.raises(InputError, match="swells past the limit"):
        read(pack(b"a" * 2_000_000))


@pytest.mark.parametrize(
    ("name", "reader", "limit"),
    [
        ("a.html", html, "MOST_CHARACTERS"),
        ("a.md", markdown, "MOST_CHARACTERS"),
        ("a.srt", subtitles, "MOST_CHARACTERS"),
        ("a.eml", mail, "MOST_BYTES"),
        ("a.docx", word, "MOST_BYTES"),
        ("a.pdf", pdf, "MOST_BYTES"),
    ],
)
def test_a_document_past_its_limit_is_refused(read, monkeypatch, name, reader, limit):
    monkeypatch.setattr(reader, limit, 50)
    with pytest.raises(InputError, match=f"{name} is over the limit of 50"):
        read(SAMPLES[name](), name)


def test_a_word_document_is_refused_before_it_is_unpacked(read, monkeypatch):
    monkeypatch.setattr(word, "MOST_BYTES", 5000)
    with pytest.raises(InputError, match="unpacks to more than"):
        read(docx_of("<w:p/>" * 1000), "a.docx")


def test_a_row_past_the_limit_is_refused_and_the_rest_is_read(read):
    first, *rest = read('id,text\n1,"never closed\n' + f"2,{'fine ' * 200}\n" * 1100, "a.csv", field="text")
    assert ("limit" in first.error, len(rest), {item.error for item in rest}) == (True, 1100, {None})
