"""Small files of the binary formats."""

import io
import tarfile
import zipfile
import zlib

_BOLD = b"<</Type/Font/Subtype/Type1/BaseFont/Helvetica-Bold>>"


def pdf_of(pages):
    """Each page is its lines, or a compressed content stream."""
    kids = " ".join(f"{4 + 2 * number} 0 R" for number in range(len(pages)))
    objects = [
        b"<</Type/Catalog/Pages 2 0 R>>",
        f"<</Type/Pages/Kids[{kids}]/Count {len(pages)}>>".encode(),
        b"<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>",
    ]
    for page in pages:
        if not isinstance(page, bytes):
            page = zlib.compress(f"BT/F 11 Tf 14 TL 50 780 Td {''.join(f'({line})Tj T* ' for line in page)}ET".encode())
        box = b"<</Type/Page/Parent 2 0 R/MediaBox[0 0 595 842]/Resources<</Font<</F 3 0 R/B %s>>>>/Contents %d 0 R>>"
        objects.append(box % (_BOLD, len(objects) + 2))
        objects.append(b"<</Filter/FlateDecode/Length %d>>stream\n%s\nendstream" % (len(page), page))
    file, table = io.BytesIO(), [b"xref\n0 %d\n0000000000 65535 f \n" % (len(objects) + 1)]
    file.write(b"%PDF-1.4\n")
    for number, body in enumerate(objects, 1):
        table.append(b"%010d 00000 n \n" % file.tell())
        file.write(b"%d 0 obj\n%s\nendobj\n" % (number, body))
    table.append(b"trailer<</Root 1 0 R/Size %d>>\nstartxref\n%d\n%%%%EOF" % (len(objects) + 1, file.tell()))
    return file.getvalue() + b"".join(table)


def text_at(x, y, *lines, size=10, font="F", turned=False):
    """Part of a page's content: lines from this point down. What stands between two ^ is raised."""
    shown = ""
    for line in lines:
        for number, part in enumerate(line.split("^")):
            shown += f"/{font} {size * 0.7} Tf {size * 0.35} Ts " if number % 2 else f"/{font} {size} Tf 0 Ts "
            shown += f"({part})Tj "
        shown += "T* "
    return f"BT {size * 1.2} TL {'0 1 -1 0' if turned else '1 0 0 1'} {x} {y} Tm {shown}ET "


def laid_out(*pages):
    return pdf_of([zlib.compress("".join(parts).encode()) for parts in pages])


def zip_of(parts, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def tar_of(parts, compression=""):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode=f"w:{compression}") as archive:
        for name, content in parts.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return file.getvalue()


def word_parts(body, styles=""):
    return {
        "word/document.xml": f'<w:document xmlns:w="w"><w:body>{body}</w:body></w:document>',
        "word/styles.xml": f"<w:styles>{styles}</w:styles>",
    }


def docx_of(body, styles=""):
    return zip_of(word_parts(body, styles))


def odt_parts(body, styles=""):
    content = f"<o:document><o:automatic-styles>{styles}</o:automatic-styles><o:body>{body}</o:body></o:document>"
    return {"mimetype": "application/vnd.oasis.opendocument.text", "content.xml": content}


def _links(kind, targets):
    links = (f'<Relationship Id="r{n}" Type="x/{kind}" Target="{target}"/>' for n, target in enumerate(targets))
    return f"<Relationships>{''.join(links)}</Relationships>"


def pptx_parts(slides):
    """The files are numbered backwards, as after slides have been moved."""
    names = [f"slides/slide{len(slides) - number}.xml" for number in range(len(slides))]
    listed = "".join(f'<p:sldId id="{256 + number}" r:id="r{number}"/>' for number in range(len(slides)))
    return {
        "ppt/presentation.xml": f"<p:presentation>{listed}</p:presentation>",
        "ppt/_rels/presentation.xml.rels": _links("slide", names),
        **{f"ppt/{name}": f"<p:sld>{slide}</p:sld>" for name, slide in zip(names, slides, strict=True)},
    }


def epub_parts(chapters):
    numbers = range(len(chapters))
    files = "".join(f'<item id="c{n}" href="text/c%20{n}.xhtml" media-type="application/xhtml+xml"/>' for n in numbers)
    order = "".join(f'<itemref idref="c{n}"/>' for n in numbers)
    page = '<?xml version="1.0"?><html><head><title>Book</title><script src="a"/></head><body>%s</body></html>'
    return {
        "META-INF/container.xml": '<container><rootfile full-path="book/index.opf"/></container>',
        "book/index.opf": f"<package><manifest>{files}</manifest><spine>{order}</spine></package>",
        **{f"book/text/c {n}.xhtml": page % chapters[n] for n in reversed(numbers)},
    }


def xlsx_of(sheets):
    """Each sheet's cells by their addresses."""
    listed = "".join(f'<sheet name="{name}" sheetId="{n + 1}" r:id="r{n}"/>' for n, name in enumerate(sheets))
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    parts = {
        "_rels/.rels": _links("officeDocument", ["xl/workbook.xml"]).replace("x/", f"{kind}/"),
        "xl/workbook.xml": f'<workbook xmlns:r="{kind}"><sheets>{listed}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": _links("worksheet", [f"worksheets/{n}.xml" for n in range(len(sheets))]).replace(
            "x/", f"{kind}/"
        ),
    }
    for number, cells in enumerate(sheets.values()):
        written = (
            f'<c r="{at}" t="inlineStr"><is><t>{value}</t></is></c>'
            if isinstance(value, str)
            else f'<c r="{at}"><v>{value}</v></c>'
            for at, value in cells.items()
        )
        parts[f"xl/worksheets/{number}.xml"] = (
            f"<worksheet><sheetData><row>{''.join(written)}</row></sheetData></worksheet>"
        )
    return zip_of(parts)


def parquet_of(columns, **options):
    import pyarrow
    from pyarrow.parquet import write_table

    file = io.BytesIO()
    write_table(pyarrow.table(columns), file, compression="zstd", **options)
    return file.getvalue()
