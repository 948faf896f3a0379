import pytest

from cascadeparse.models.text.intake import sentence_items

JATS = """<?xml version="1.0"?><!DOCTYPE article PUBLIC "-//NLM//DTD JATS" "a.dtd">
<article><front><article-meta><article-id>12</article-id><title-group><article-title>On <italic>eels</italic>
</article-title></title-group></article-meta></front><body><sec><title>Results</title>
<p><italic>Anguilla</italic> <bold>swam</bold> 10<sup>3</sup> km [<xref ref-type="bibr" rid="a">1</xref>,
<xref ref-type="bibr" rid="b">2</xref>]. It fed<fig><caption><p>A map.</p></caption></fig> at&#x20;night.<xref
ref-type="fn" rid="c">3</xref></p></sec></body><back><ref-list><ref>Wu 1990</ref></ref-list></back></article>"""
TEI = """<TEI><teiHeader><title>File 7</title></teiHeader><text><body><head>Letter</head>
<p>We left <placeName>Hull</placeName><note>A port.</note> on Mon<lb break="no"/>day<lb/>in
<choice><sic>Mya</sic><corr>May</corr></choice>.</p><s><w>It</w><w>rained</w><pc>.</pc></s></body></text></TEI>"""
FEED = """<rss><channel><link>http://example.org</link><item><title>Mill &amp; weir</title><guid>77</guid>
<description>&lt;p&gt;It is &lt;b&gt;open&lt;/b&gt;.&lt;/p&gt;</description>
<content:encoded><![CDATA[<p>Come in.</p><p>Buy flour.</p>]]></content:encoded></item></channel></rss>"""
WIKI = """<doc id="1" url="http://example.org/?a=1&b" title="The "Mill"">
Mill
a mill grinds R&D grain if n < 3.
</doc>
<doc id="2" url="x" title="Weir">
Weir
</doc>"""
OTHER = """<?xml version="1.0"?><!DOCTYPE log [<!ENTITY firm "Acme">]><log><issue><who>Ann</who><label>Pump</label>
<body><name>Bo</name> rang &firm; twice.</body></issue></log>"""


@pytest.mark.parametrize("name", ["a.xml", "wiki_00"])
@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (JATS, "On eels|Results|Anguilla swam 10³ km.|It fed at night.|A map."),
        (TEI, "Letter|We left Hull on Monday in May.|A port.|It rained."),
        (FEED, "Mill & weir|It is open.|Come in.|Buy flour."),
        (WIKI, "Mill|a mill grinds R&D grain if n < 3.|Weir"),
        (OTHER, "Ann|Pump|Bo rang Acme twice."),
    ],
    ids=["jats", "tei", "feed", "wiki", "other"],
)
def test_xml_gives_its_text_and_each_source_is_the_place_in_the_file(read, name, content, expected):
    items = list(sentence_items(read(content, name), "prose"))
    assert [item.text for item in items] == expected.split("|")
    # Places in escaped HTML are only near.
    for item in (item for item in items if item.text != "It is open."):
        assert content.startswith(item.text.split()[0], item.source.start)
        assert item.source.line == 1 + content.count("\n", 0, item.source.start)


def test_entities_do_not_swell(said):
    laughs = "".join(f'<!ENTITY a{n + 1} "{f"&a{n};" * 10}">' for n in range(9))
    assert len("".join(said(f'<!DOCTYPE a [<!ENTITY a0 "ha">{laughs}]><a>&a9;</a>', "a.xml"))) < 50


def test_by_lines_xml_is_plain_text(read):
    assert [item.text for item in read(OTHER, "a.xml", mode="lines")] == OTHER.split("\n")


def test_a_title_within_a_sentence_does_not_cut_it_and_one_above_plain_text_stands_alone(said):
    tei = "<TEI><p>He read <title>Hamlet</title>, then <hi>all of <title>Lear</title></hi>.</p></TEI>"
    assert said(tei, "a.xml") == ["He read Hamlet, then all of Lear."]
    assert said("<text><title>Oil up</title>prices rose.</text>", "a.xml") == ["Oil up", "prices rose."]


def test_a_bare_ampersand_starts_no_entity(said):
    assert said("<doc><p>See a?b=1&copy=2 &copy; Ann</p></doc>", "a.xml") == ["See a?b=1&copy=2 © Ann"]
