"""Writes minimal xlsx workbooks."""

import zipfile
from xml.sax.saxutils import escape

_MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
_OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"


def cell(reference, value):
    if isinstance(value, tuple):
        return cell(reference, value[0]).replace(" t=", f' s="{value[1]}" t=')
    if isinstance(value, str):
        return f'<c r="{reference}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
    return f'<c r="{reference}"><v>{value}</v></c>'


def write_workbook(path, sheets, extra_row=""):
    """`sheets` maps names to rows, in which None is an empty cell and (text, 1) an indented one."""
    numbered = list(enumerate(sheets, start=1))
    listed = "".join(f'<sheet name="{name}" sheetId="{n}" r:id="r{n}"/>' for n, name in numbered)
    targets = "".join(
        f'<Relationship Id="r{n}" Type="{_OFFICE}/worksheet" Target="worksheets/sheet{n}.xml"/>'
        for n, _ in numbered
    )
    book = f'<Relationship Id="r" Type="{_OFFICE}/officeDocument" Target="xl/workbook.xml"/>'
    parts = {
        "[Content_Types].xml": f'<Types xmlns="{_PACKAGE}/content-types"/>',
        "_rels/.rels": _relationships(book),
        "xl/_rels/workbook.xml.rels": _relationships(targets),
        "xl/styles.xml": (
            f"<styleSheet {_MAIN}><cellXfs><xf/>"
            '<xf><alignment indent="1"/></xf></cellXfs></styleSheet>'
        ),
        "xl/workbook.xml": (
            f'<workbook {_MAIN} xmlns:r="{_OFFICE}"><sheets>{listed}</sheets></workbook>'
        ),
    }
    for n, name in numbered:
        rows = "".join(_row(number, row) for number, row in enumerate(sheets[name], start=1))
        data = f"<sheetData>{rows}{extra_row}</sheetData>"
        parts[f"xl/worksheets/sheet{n}.xml"] = f"<worksheet {_MAIN}>{data}</worksheet>"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def _relationships(content):
    return f'<Relationships xmlns="{_PACKAGE}/relationships">{content}</Relationships>'


def _row(number, values):
    cells = (cell(f"{chr(65 + i)}{number}", v) for i, v in enumerate(values) if v is not None)
    return f'<row r="{number}">{"".join(cells)}</row>'
