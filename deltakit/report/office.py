"""A document as a Word file, and tables as an Excel workbook."""

import io
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from deltakit_validators.output import plain

from .document import Bullets, Code, Document, Heading, Paragraph, Picture, Table
from .formatting import Grid, grid

_TEXT_WIDTH_INCHES = 6.7
_KEPT_TOGETHER_ROWS = 25


def _xml_text(text: str) -> str:
    """XML cannot hold control characters."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", "\ufffd", text)


def render_workbook(tables: Mapping[str, pd.DataFrame]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font

    book = Workbook()
    book.remove(book.active)
    for name, frame in tables.items():
        sheet = book.create_sheet(name[:31])
        rows = [list(map(str, frame.columns)), *(list(row.values()) for row in plain(frame))]
        for r, row in enumerate(rows, 1):
            for c, value in enumerate(row, 1):
                cell = sheet.cell(r, c, _xml_text(value) if isinstance(value, str) else value)
                if isinstance(value, str):
                    # Without this, text that starts with = is stored as a formula.
                    cell.data_type = "s"
        for cell, column in zip(sheet[1], zip(*rows, strict=True), strict=True):
            cell.font = Font(bold=True)
            longest = max(len(value) for value in column if isinstance(value, str))
            sheet.column_dimensions[cell.column_letter].width = min(max(longest + 2, 11), 60)
        sheet.freeze_panes = "A2"
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def render_docx(document: Document) -> bytes:
    import docx
    from docx.shared import Inches

    word = docx.Document()
    _set_styles(word)
    word.core_properties.title = _xml_text(document.title)[:255]
    word.core_properties.author = word.core_properties.comments = ""
    word.add_heading(_xml_text(document.title), 0)
    word.add_paragraph(_xml_text(document.subtitle))
    for block, label in document.numbered():
        if isinstance(block, Heading):
            word.add_heading(_xml_text(block.text), 1)
        elif isinstance(block, Paragraph | Code):
            word.add_paragraph(_xml_text(block.text))
        elif isinstance(block, Bullets):
            for item in block.items:
                word.add_paragraph(_xml_text(item), "List Bullet")
        elif isinstance(block, Picture):
            word.add_picture(io.BytesIO(block.png), width=Inches(_TEXT_WIDTH_INCHES - 0.2))
            word.paragraphs[-1].paragraph_format.keep_with_next = True
            _add_caption(word, label, block.caption)
        elif isinstance(block, Table):
            _add_caption(word, label, block.caption).paragraph_format.keep_with_next = True
            _add_table(word, grid(block.frame, block.group))
    stream = io.BytesIO()
    word.save(stream)
    return stream.getvalue()


def _set_styles(word: Any) -> None:
    from docx.enum.style import WD_STYLE_TYPE
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.shared import Inches, Pt, RGBColor

    section = word.sections[0]
    section.left_margin = section.right_margin = Inches((8.5 - _TEXT_WIDTH_INCHES) / 2)
    section.top_margin = section.bottom_margin = Inches(0.9)
    footer = section.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    footer._p.append(_element("fldSimple", instr="PAGE"))
    word.styles["Normal"].font.name, word.styles["Normal"].font.size = "Arial", Pt(10)
    caption = word.styles["Caption"]
    caption.font.bold, caption.font.color.rgb = False, RGBColor(0, 0, 0)
    caption.paragraph_format.space_before, caption.paragraph_format.space_after = Pt(6), Pt(6)
    cell = word.styles.add_style("Table Text", WD_STYLE_TYPE.PARAGRAPH)
    cell.font.name, cell.font.size = "Arial", Pt(7.5)
    cell.paragraph_format.space_after, cell.paragraph_format.line_spacing = Pt(1), 1


def _element(tag: str, *children: Any, **attributes: str) -> Any:
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    element = OxmlElement(f"w:{tag}", {qn(f"w:{key}"): value for key, value in attributes.items()})
    element.extend(children)
    return element


def _add_caption(word: Any, label: str, text: str) -> Any:
    paragraph = word.add_paragraph(style="Caption")
    paragraph.add_run(label).bold = True
    paragraph.add_run(f" {_xml_text(text)}")
    return paragraph


def _column_inches(table: Grid) -> list[float]:
    """Every column gets room for its longest word; text columns share what is left."""
    body = [row for row in table.rows if len(row) == len(table.headers)]
    columns = list(zip(table.headers, *body, strict=True))
    least = [0.17 + 0.06 * max(len(w) for cell in c for w in ["", *cell.split()]) for c in columns]
    wanted = [
        max(low, 0.2 + 0.054 * max(map(len, c[1:]), default=0), 0.6)
        for low, c in zip(least, columns, strict=True)
    ]
    if sum(least) >= _TEXT_WIDTH_INCHES:
        return [width * _TEXT_WIDTH_INCHES / sum(least) for width in least]
    share = min(1.0, (_TEXT_WIDTH_INCHES - sum(least)) / max(sum(wanted) - sum(least), 1e-9))
    return [low + share * (high - low) for low, high in zip(least, wanted, strict=True)]


def _add_table(word: Any, content: Grid) -> None:
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.shared import Inches

    widths, style = _column_inches(content), word.styles["Table Text"].style_id
    table = word.add_table(0, len(widths))
    table.autofit = False
    rule = {"val": "single", "sz": "8"}
    margins = (_element(side, w="50", type="dxa") for side in ("left", "right"))
    layout = table._tbl.tblPr.xpath("w:tblLayout")[0]
    layout.addprevious(_element("tblBorders", _element("top", **rule), _element("bottom", **rule)))
    layout.addnext(_element("tblCellMar", *margins))
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Inches(width)
    for position, texts in enumerate([content.headers, *content.rows]):
        row, subheading = table.add_row(), len(texts) < len(widths)
        properties = row._tr.get_or_add_trPr()
        properties.extend(
            [_element("cantSplit"), *([_element("tblHeader")] if position == 0 else [])]
        )
        cells = [row.cells[0].merge(row.cells[-1])] if subheading else row.cells
        with_next = (
            subheading or position == 0 or position < len(content.rows) < _KEPT_TOGETHER_ROWS
        )
        for cell, text, numeric in zip(cells, texts, content.numeric, strict=False):
            paragraph = cell.paragraphs[0]
            # By id: looking the style up by name for each cell takes seconds.
            paragraph._p.style = style
            paragraph.paragraph_format.keep_with_next = with_next or None
            paragraph.add_run(_xml_text(text)).bold = subheading or position == 0 or None
            if numeric and not subheading:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            elif position or not subheading:
                paragraph.paragraph_format.left_indent = Inches(0.04)
            if position == 0:
                cell._tc.get_or_add_tcPr().append(_element("tcBorders", _element("bottom", **rule)))
            elif subheading:
                cell._tc.get_or_add_tcPr().append(_element("shd", val="clear", fill="E6ECF1"))
    word.add_paragraph(style="Table Text")
