import base64
import re

from maintgym.report.figures import new_figure
from maintgym.report.page import Badge, PageTable, Picture, Section, render_page, write_page


def test_text_is_escaped_wherever_it_stands():
    text = '<b>"x"&'
    figure, panel = new_figure()
    panel.set_title("<b>$x_$")
    tables = [PageTable([text, text], [[text, Badge(text, "bad")]], text, folded) for folded in (False, True)]
    section = Section(text, [text, Picture(figure, text), Section(text, tables)])
    page = render_page(text, [section] * 3, lead=text)
    assert "<b>" not in page and '"x"' not in page and "&lt;b&gt;&#34;x&#34;&amp;" in page
    assert "&lt;b&gt;$x_$" in base64.b64decode(re.search('base64,([^"]+)', page)[1]).decode()


def test_the_page_needs_no_other_file_and_its_links_have_targets(tmp_path):
    sections = [Section(f"τ{number}", [Picture(new_figure()[0], "empty")]) for number in range(3)]
    write_page(tmp_path / "new" / "page.html", "Title", sections)
    page = (tmp_path / "new" / "page.html").read_text(encoding="utf-8")
    links = re.findall('(?:src|href)="([^"]*)"', page)
    assert len(links) > 6 and "τ2" in page
    assert all(link.startswith("data:") or f'id="{link[1:]}"' in page for link in links)


def test_numbers_are_set_to_the_right_and_none_is_blank():
    page = render_page(
        "", [Section("", [PageTable(["a", "b", "c"], [["x", "≤ 2%", "word"], ["y", None, "more"]])])]
    )
    assert '<th>a</th><th class="number">b</th><th>c</th>' in page
    assert '<td class="number"></td>' in page
