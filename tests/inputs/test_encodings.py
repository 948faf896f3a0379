import pytest

from cascadeparse.models.errors import InputError

RUSSIAN = "Вчера мы долго гуляли по старому парку и говорили о книгах."
JAPANESE = "昨日は友達と駅の近くで昼ご飯を食べました。"


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("cp1252", "The ticket costs £9."),
        ("cp1252", "A naïve plan – “free” entry."),
        ("cp1252", "We met at the café"),
        ("latin-1", "Die Straße führt über die Brücke."),
        ("latin-1", "Það var kalt í gær og við fórum heim."),
        ("latin-1", "¿Dónde está el niño?"),
        ("mac-roman", "Les élèves étaient déjà arrivés à l'école."),
        ("cp1250", "Wczoraj poszliśmy z ojcem do sklepu po świeży chleb i masło."),
        ("iso8859-2", "Wczoraj poszliśmy z ojcem do sklepu po świeży chleb i masło."),
        ("cp1250", "Včera večer jsme šli přes řeku do města."),
        ("cp1254", "Dün akşam arkadaşımla çarşıya gittiğimde yağmur yağıyordu."),
        *((encoding, RUSSIAN) for encoding in ("koi8-r", "cp1251", "cp866")),
        *((encoding, JAPANESE) for encoding in ("shift_jis", "euc_jp", "iso2022_jp")),
        ("gbk", "他每天早上骑自行车去学校上课。"),
        ("big5", "他每天早上騎腳踏車去學校上課。"),
        ("euc_kr", "어제는 친구와 함께 도서관에서 공부했다."),
        ("cp1253", "Χθες το βράδυ πήγαμε στη θάλασσα με τους φίλους μας."),
        ("cp1255", "אתמול בערב הלכנו לים עם החברים שלנו."),
        ("cp1256", "ذهبنا أمس إلى السوق مع الأصدقاء."),
    ],
)
def test_a_code_page_is_detected_and_named(read, capsys, encoding, text):
    assert [item.text for item in read(text.encode(encoding))] == [text]
    assert "reading it as" in capsys.readouterr().err


def test_a_code_page_may_show_late_or_be_declared(read, capsys):
    assert read(("Plain words.\n\n" * 9000 + RUSSIAN).encode("koi8-r"))[-1].text == RUSSIAN
    assert read('<meta charset="koi8-r"><p>да</p>'.encode("koi8-r"), "a.html")[0].text == "да"
    assert "as it declares" in capsys.readouterr().err


def test_bytes_that_could_be_anything_are_refused_with_candidates(read):
    with pytest.raises(InputError, match=r"line 1: .*--encoding; the likeliest are .*gb18030 \(你好\)"):
        read("你好".encode("gbk"))


@pytest.mark.parametrize("text", ["The café is shut. We went home.", RUSSIAN, JAPANESE])
def test_one_damaged_byte_does_not_make_utf8_a_code_page(read, capsys, text):
    data = text.encode()
    for place in range(10, len(data)):
        damaged = data[:place] + b"\xff" + data[place + 1 :]
        assert read(damaged)[0].text == damaged.decode(errors="replace")
        assert "line 1: byte 0x" in capsys.readouterr().err
    assert read(b"Stray \x92 byte.\n\n" + b"More.\n\n" * 9000 + data)[-1].text == text


@pytest.mark.parametrize("line_end", ["\0\n", "\n\0"])
@pytest.mark.parametrize("first", ["The café flooded.", "The cafés flooded."])
def test_a_nul_beside_a_line_end_does_not_make_utf8_into_utf16(read, first, line_end):
    items = read(f"{first}{line_end}The wall of the town held.\n", mode="lines")
    assert [item.text.strip("\0") for item in items] == [first, "The wall of the town held."]


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("text", ["あしたはあつい", "किसान ने अनाज बेचा", "Стена устояла", "城墙没有倒。", "It held."])
def test_utf16_with_no_mark_is_still_found(read, text, encoding):
    assert [item.text for item in read(f"{text}\n".encode(encoding), mode="lines")] == [text]
