"""Small files of the binary formats."""

import io
import zipfile
import zlib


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
        box = b"<</Type/Page/Parent 2 0 R/MediaBox[0 0 595 842]/Resources<</Font<</F 3 0 R>>>>/Contents %d 0 R>>"
        objects.append(box % (len(objects) + 2))
        objects.append(b"<</Filter/FlateDecode/Length %d>>stream\n%s\nendstream" % (len(page), page))
    file, table = io.BytesIO(), [b"xref\n0 %d\n0000000000 65535 f \n" % (len(objects) + 1)]
    file.write(b"%PDF-1.4\n")
    for number, body in enumerate(objects, 1):
        table.append(b"%010d 00000 n \n" % file.tell())
        file.write(b"%d 0 obj\n%s\nendobj\n" % (number, body))
    table.append(b"trailer<</Root 1 0 R/Size %d>>\nstartxref\n%d\n%%%%EOF" % (len(objects) + 1, file.tell()))
    return file.getvalue() + b"".join(table)


def docx_of(body):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("word/document.xml", f'<w:document xmlns:w="w"><w:body>{body}</w:body></w:document>')
    return file.getvalue()


def parquet_of(columns):
    import pyarrow
    from pyarrow.parquet import write_table

    file = io.BytesIO()
    write_table(pyarrow.table(columns), file, compression="zstd")
    return file.getvalue()
