import pytest

from maintgym.files.header import Layout, match_roles, split_unit

LAYOUT = Layout(
    "log",
    {"machine": "equipment; line", "time": "run time; hours", "quantity": "[order ordered open] quantity"},
    [["time"]],
)


def roles(*titles):
    return {role: [titles[i] for i in found] for role, found in match_roles(titles, LAYOUT, {}).items()}


@pytest.mark.parametrize(
    ("role", "titles"),
    [
        (
            "machine",
            "Equipment_ID|machineID|MACHINEID|Anlagen-Nr.|Anlagennummer|Maschinen Nr|Asset #|N° machine",
        ),
        ("time", "Laufzeit (Std.)|time_run_h|Running time|Stunden|Zeit in Minuten"),
        ("quantity", "Qty ordered|Offene Menge|Auftragsmenge|Order qty (pcs)|STUECKZAHL|Stückzahl"),
    ],
)
def test_a_heading_is_known_by_its_words(role, titles):
    for title in titles.split("|"):
        assert roles(title, "Remark") == {role: [title]}


@pytest.mark.parametrize(
    "title", ["Machine type", "Machine hours", "Scrap qty", "Rüstzeit", "Time no", "Order"]
)
def test_another_word_makes_another_heading(title):
    assert roles(title) == {}


def test_a_listed_spelling_goes_first_and_a_number_before_a_name():
    assert roles("Anlage", "Equipment") == {"machine": ["Equipment"]}
    assert roles("Line", "Machine name", "Machine no.") == {"machine": ["Machine no."]}


@pytest.mark.parametrize(
    ("title", "unit"),
    [
        ("Zeit [Std.]", "hours"),
        ("te (min/Stk)", "minutes"),
        ("Rate (pcs/h)", None),
        ("Dauer in Tagen", "days"),
    ],
)
def test_a_heading_gives_its_unit(title, unit):
    assert split_unit(title)[1] == unit
