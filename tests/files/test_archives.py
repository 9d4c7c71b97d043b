"""Packed files open like plain ones, within a limit."""

import bz2
import gzip
import io
import lzma
import random
import tarfile
import zipfile

import pytest
from rdflib import Graph, URIRef

from rdflib_owlql import LimitError, ParseError, read_graph

TRIPLE = b"<urn:a> <urn:b> <urn:c> .\n"


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def tarred():
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.nt"))
    return packed.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zip": lambda data: zipped({"a.nt": data}),
}


def stored(path):
    graph = Graph(store="OWLQL")
    graph.store.load(path)
    return graph


@pytest.fixture(params=[read_graph, stored])
def read(request, tmp_path):
    def read(content):
        (tmp_path / "download").write_bytes(content)
        return set(request.param(tmp_path / "download").triples((None, None, None)))

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("kind", PACKERS)
def test_an_archive_is_known_by_its_content(read, kind, encoding):
    text = "".join(f'<urn:a> <urn:b> "é{i}" .\n' for i in range(3000))
    assert read(PACKERS[kind](text.encode(encoding))) == set(Graph().parse(data=text))


def test_a_zip_file_may_have_other_things_beside_the_data(read):
    members = {"d/": "", "d/README.md": "x", "__MACOSX/d/._a.nt": "x", "d/catalog-v001.xml": "x"}
    assert read(zipped({**members, "d/a.nt": TRIPLE})) == {
        (URIRef("urn:a"), URIRef("urn:b"), URIRef("urn:c"))
    }


@pytest.mark.parametrize("kind", PACKERS)
def test_a_cut_archive_gets_a_message(read, kind):
    with pytest.raises(ParseError, match=f"download: a damaged {kind} file"):
        read(PACKERS[kind](TRIPLE * 99)[:-9])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({}), "is empty"),
        (zipped({"a.nt": TRIPLE, "b.nt": TRIPLE}), "has 2 files"),
        (zipped({"a.nt": TRIPLE}, zipfile.ZIP_BZIP2), "another method"),
        (zipped({"a.nt.gz": gzip.compress(TRIPLE)}), "archive in an archive"),
        (tarred(), "tar archive"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_must_be_unpacked_first(read, content, message):
    with pytest.raises(ParseError, match=message):
        read(content)


@pytest.mark.parametrize("kind", ["gzip", "bzip2", "xz"])
def test_an_archive_past_the_limit_is_refused(read, kind):
    with pytest.raises(LimitError, match=r"^[^ ]*download: an archive may unpack to 100 MB plus"):
        read(PACKERS[kind](b"\n" * 2_000_000) * 500)


def test_a_zip_file_past_the_limit_is_refused(read):
    with pytest.raises(LimitError, match="may unpack"):
        read(PACKERS["zip"](b"\n" * 220_000_000))


def test_the_limit_holds_after_an_ordinary_start(read):
    start = b"#" + random.Random(0).randbytes(280_000).hex().encode()
    with pytest.raises(LimitError, match="may unpack"):
        read(bz2.compress(start) + bz2.compress(b"\n" * 2_000_000) * 500)
