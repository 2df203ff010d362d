"""Invented order lists in the styles of ERP systems. All hold the same three orders."""

import datetime as dt

import openpyxl
import pytest

import maintgym
from maintgym import InputError
from maintgym.files.problem_file import read_problem

MACHINE = {"wear": "minimal_repair", "pm_time": 20, "repair_time": 60, "lifetime": "none"}
SHOP = {
    "unit": "minutes",
    "objective": "tardiness",
    "calendar": {"start": "2026-03-16T06:00", "shifts": ["Mon-Fri 06:00-14:00"]},
    "machines": [MACHINE | {"name": "Mill 4"}, MACHINE | {"name": "Lathe 1"}],
}
PLAIN = {"objective": "makespan", "machines": [MACHINE]}
# name, time, set-up, due, release, machine
ORDERS = [
    ("4711", 100, 30, 960, 0, ("Mill 4",)),
    ("4712", 960, 15, 480, 0, ("Lathe 1",)),
    ("4713", 25, 30, 2880, 480, ("Mill 4",)),
]


@pytest.fixture
def read(tmp_path):
    def run(text, problem=SHOP, **keys):
        (tmp_path / "orders.csv").write_text(text, encoding="utf-8")
        return read_problem(problem | {"jobs": tmp_path / "orders.csv"} | keys)

    return run


def orders(loaded):
    return [
        (j.name, pytest.approx(j.time), j.setup, j.due, j.release, j.machines) for j in loaded.problem.jobs
    ]


ROWS = """
4711;40;2,5;30;17.03.2026;;Mill 4
4712;1.200;0,8;15;16.03.2026;13.03.2026;Lathe 1
4713;10;2,5;30;23.03.2026;17.03.2026;Mill 4
"""


@pytest.mark.parametrize(
    "header",
    [
        "Order number;Quantity;Minutes a piece;Set-up time;Due date;Release date;Work centre",
        "WO #;Qty ordered;Cycle time (min);Changeover (min);Required date;Earliest start;Resource",
        "Prod. Order No.;Remaining Quantity;Run Time per Unit;Setup Time;Due Date;Available from;Work Center "
        "No.",
        "JobNum;ProdQty;MinPerPiece;EstSetupMinutes;ReqDueDate;ReleaseDate;ResourceID",
        "WORK_ORDER_ID;OPEN_QTY;UNIT_TIME;SETUP_MINS;NEED_BY_DATE;NOT_BEFORE;MACHINE_CODE",
        "Manufacturing Order;Quantity To Produce;Duration per unit;Setup;Deadline;Ready date;Workstation",
        "Shop order;Lot size;Std time/pc;Set up (min);Ship by;Material available;Line",
        "MO;Pcs;min/pc;Setup min;Promised date;Released on;WC",
        "Order #;Units;Time each;Setup duration;Delivery date;Earliest start date;Machine name",
        "Order ID;Planned qty;Run time (min/pc);Set-up;Customer due date;Release;Machine ID",
        "Ticket;Qty to build;CT (min);Make-ready;Commit date;Start after;M/C",
        "Beleg-Nr.;Anzahl Teile;Einzelzeit;Einrichtzeit;Solltermin;Freigegeben am;Maschinengruppe",
        "Auftragsnummer;Menge;Stückzeit (min);Rüstzeit (min);Liefertermin;Freigabedatum;Arbeitsplatz",
        "FA-Nr.;Sollmenge;te [min];tr [min];Endtermin;Frühester Start;Maschinen-Nr.",
        "Fertigungsauftrag;Stückzahl;Zeit je Stück;Rüsten;Fällig am;Verfügbar ab;Anlage",
        "AUFTRAG;OFFENE MENGE;MIN/STK;RUESTZEIT;TERMIN;FREIGABE;ARBPL",
        "Auftrags-Nr;Losgröße;Bearbeitungszeit pro Stück;Rüstdauer;Fälligkeitsdatum;Freigabetermin;Ressource",
        "Betriebsauftrag;Auftragsmenge;Taktzeit in "
        "Minuten;Umrüstzeit;Wunschtermin;Bereitstellungsdatum;Maschine",
        "N° d'ordre;Quantité;Temps unitaire (min);Temps de réglage;Date de livraison;Date de "
        "lancement;Machine",
        "Orden;Cantidad;Tiempo por pieza;Tiempo de preparación;Fecha de entrega;Fecha de liberación;Máquina",
    ],
)
def test_headings_of_many_systems_give_the_same_orders(read, header):
    loaded = read(header + ROWS)
    assert (orders(loaded), loaded.warnings, loaded.columns["ignored"]) == (ORDERS, [], [])


@pytest.mark.parametrize(
    "text",
    [
        # Seconds a piece and hours of set-up, with American dates
        """Job,Qty,Cycle time (s),Setup hrs,Due,Release,Machine
4711,40,150,0.5,3/17/2026,,MILL 04
4712,"1,200",48,0.25,3/16/2026,3/13/2026,lathe-1
4713,10,150,0.5,3/23/2026,3/17/2026,Mill4""",
        # A rate, and dates from a database
        """order_no,quantity,Pcs/h,setup_min,due_date,release_date,work_center
4711,40,24,30,2026-03-17 00:00:00,1900-01-01 00:00:00,Mill 4
4712,1200,75,15,2026-03-16 00:00:00,2026-03-13 00:00:00,Lathe 1
4713,10,24,30,2026-03-23 00:00:00,2026-03-17 00:00:00,Mill 4""",
        # A time for a hundred, quantities with their unit, and dates without marks
        """Auftrag;Menge;Zeit (min/100 Stk);Rüstzeit (min);Eckende;Freigabe;Arbeitsplatz
4711;40 ST;250;30;20260317;00000000;Mill 4
4712;1200 ST;80;15;20260316;20260313;Lathe 1
4713;10 ST;250;30;20260323;20260317;Mill 4""",
        # A printed list with rules, columns of units and a sum
        """Open orders 16.03.2026
----------------------------------------------------------
|Order|Quantity|Unit|Total time|Unit|Setup|Unit|Due date  |Release   |Work ctr|
|--------------------------------------------------------|
|4711 |40,000  |PC  |100,000   |MIN |0,5  |H   |17.03.2026|00.00.0000|Mill 4  |
|4712 |1.200,00|PC  |16,000    |H   |15   |MIN |16.03.2026|13.03.2026|Lathe 1 |
|4713 |10,000  |PC  |25,000    |MIN |30   |MIN |23.03.2026|17.03.2026|Mill 4  |
|*    |1.250,00|    |          |    |     |    |          |          |        |
----------------------------------------------------------""",
        # Subtotals, times of day, and a total that includes the set-up
        """Order,Qty,Time per piece,Setup,Total time,Due,Release,Machine
4711,40,2.5,30,130,17 Mar 2026 14:00,,Mill 4
4712,1200,0.8,15,975,16 Mar 2026 20:00,13 Mar 2026 09:00,Lathe 1
Total week 12,1240,,45,1105,,,
4713,10,2.5,30,55,23 Mar 2026,16 Mar 2026 18:00,Mill 4
Total week 13,10,,30,55,,,
Grand total,1250,,75,1160,,,""",
        # Dates and times of day apart, and a work centre by number and by name
        """Order,Total minutes,Setup (min),Due time,Due date,Release date,Work centre no.,Work centre name
4711,100,30,2:00 PM,2026-03-17,,4010,Mill 4
4712,960,15,,2026-03-16,,4020,Lathe 1
4713,25,30,11:59 PM,2026-03-23,2026-03-17,4010,Mill 4""",
        # Hours and minutes, and a spreadsheet's day numbers
        """Order,Total duration,Setup,Due date,Release date,Machine
4711,1:40,0:30,46098,,Mill 4
4712,16:00,0:15,46097,46094,Lathe 1
4713,0:25,0:30,46104,46098,Mill 4""",
        # Working times in place of dates, with a row of units
        """Order,Time,Setup,Due,Release,Machine
,min,min,h,h,
4711,100,30,16,0,Mill 4
4712,960,15,8,-3,Lathe 1
4713,25,30,48,8,Mill 4""",
    ],
)
def test_layouts_of_many_systems_give_the_same_orders(read, text):
    loaded = read(text)
    assert (orders(loaded), loaded.warnings) == (ORDERS, [])


def test_a_workbook_with_typed_cells_gives_the_same_orders(tmp_path):
    book, day = openpyxl.Workbook(), lambda number: dt.datetime(2026, 3, number)
    for row in [
        ["Open orders"],
        ["Order no.", "Qty", "Time/piece", "Set-up", "Due", "Release", "Machine", "Customer"],
        [4711, 40, dt.time(0, 2, 30), dt.time(0, 30), day(17), None, "Mill 4", "007"],
        [4712, 1200, dt.time(0, 0, 48), dt.time(0, 15), day(16).replace(hour=14), day(13), "Lathe 1", "B"],
        [4713, 10, dt.time(0, 2, 30), dt.time(0, 30), day(23), day(17), "Mill 4", "C"],
        ["Total", "=SUM(B3:B5)"],
    ]:
        book.active.append(row)
    book.save(tmp_path / "orders.xlsx")
    loaded = read_problem(SHOP | {"jobs": tmp_path / "orders.xlsx"})
    assert (orders(loaded), loaded.warnings) == (ORDERS, [])
    assert [column.cells[0] for column in loaded.listed][-4:] == ["2026-03-17", "", "Mill 4", "007"]


@pytest.mark.parametrize(
    "quantity",
    [
        "Order qty",
        "Order quantity",
        "Quantity (pcs)",
        "Qty ordered",
        "Planned qty",
        "Open qty",
        "Pcs",
        "Units",
        "Lot size",
        "Menge",
    ],
)
def test_a_time_beside_a_quantity_is_refused_with_both_mends(read, quantity):
    text = f"Order,{quantity},Run time (min)\nA,40,2.5\nB,100,0.8\n"
    with pytest.raises(InputError, match=r'piece_time = "Run time \(min\)".*\n  time = "Run time \(min\)"'):
        read(text, PLAIN)
    for columns, times in (
        ({"piece_time": "Run time (min)"}, [100, 80]),
        ({"time": "Run time"}, [2.5, 0.8]),
        ({"quantity": ""}, [2.5, 0.8]),
    ):
        loaded = read(text, PLAIN, columns=columns)
        assert ([job.time for job in loaded.problem.jobs], loaded.warnings) == (times, [])


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("Order,Time per piece,Kpl\nA,2,40\n", {}, 'say quantity = "HEADING"'),
        ("Order,Qty,Time per piece,Time\nA,40,2,7\n", {}, "'Time' is not 'Qty' times"),
        ("Order,Qty,Time per piece\nA,4,2\nB,,2\n", {}, "row 3, column 'Qty': an empty cell"),
        ("Tilaus,Kesto\nA,2\n", {}, r'\[columns\], as time = "HEADING"'),
        ("Order,Time\nA,2\n", {"columns": {"tme": "Time"}}, "did you mean 'time'"),
        ("Order,Time\nA,2\n", {"columns": {"due": "Due"}}, "no column is called 'Due'"),
        ("Order,Time,Due\nA,2,2026-03-17\n", {"objective": "tardiness"}, r"needs due dates.*\[calendar\]"),
        ("Order,Time,Due\nA,2,03/04/2026\n", SHOP, 'row 2.*dates = "dmy"'),
        ("Order,Time,Due\nA,2,2026-03-17\nB,2,ASAP\n", SHOP, "row 3, column 'Due': 'ASAP' is not a date"),
        ("Order,Time\nA,2\n", {"calendar": SHOP["calendar"]}, 'unit = "minutes"'),
        ("Order,Time\nA,2\n", {"calendar": {"unit": "hours"}}, "move it to the top"),
        ("Order,Time\nA,2\n", {"calender": {}}, "did you mean 'calendar'"),
        ("Order,Time\nA,2\n", {"unit": "weeks"}, "seconds, minutes, hours, days"),
    ],
)
def test_a_doubt_is_refused_with_its_mend(read, text, keys, message):
    with pytest.raises(InputError, match=message):
        read(text, PLAIN, **keys)


@pytest.mark.parametrize(
    ("title", "cells", "objective", "warning"),
    [
        ("Due date", "2026-03-17 2026-03-18", "makespan", "need a calendar"),
        ("Due", "soon 3", "makespan", "row 2"),
        ("Due week", "12 13", "makespan", ""),
        ("Määrä", "40 100", "makespan", 'quantity = "Määrä"'),
        ("Amount", "40 100", "makespan", 'quantity = "Amount"'),
        ("Available", "40 100", "makespan", "neither dates"),
        ("Lieferzeit (Tage)", "5 10", "makespan", "neither dates"),
        ("Released", "1 0", "makespan", "neither dates"),
        ("Due time", "14:00 09:30", "makespan", "neither dates"),
        ("Eräpäivä", "17.3.2026 18.3.2026", "makespan", 'due = "Eräpäivä"'),
        ("Machine", "Mill Lathe", "makespan", "no machine is called 'Mill', 'Lathe'"),
        ("Setup", "yes no", "makespan", "not a time"),
        ("Setup", "5 6", {"kind": "earliness_tardiness", "due_date": 5}, "use the objective 'tardiness'"),
        ("Weight (kg)", "5 900", "completion", "a mass"),
        ("Gewicht", "5 900", "completion", "a mass"),
        ("Priority", "1 3", "completion", 'weight = "Priority"'),
        ("Seq", "2 1", "makespan", "any order"),
        ("Qty in stock", "2 5", "makespan", "whole time"),
        ("Balance", "2 5", "makespan", 'quantity = "Balance"'),
        ("Qty completed", "2 5", "makespan", "planned in full"),
        ("% complete", "50 0", "makespan", "planned in full"),
        ("Teardown time", "2 5", "makespan", "not in the plan"),
        ("Status", "Open Cancelled", "makespan", "'Cancelled' are planned too"),
    ],
)
def test_a_column_that_is_left_though_it_may_matter_gets_a_warning(read, title, cells, objective, warning):
    loaded = read("Order,Time,{}\nA,2,{}\nB,3,{}\n".format(title, *cells.split()), PLAIN, objective=objective)
    assert loaded.problem == read("Order,Time\nA,2\nB,3\n", PLAIN, objective=objective).problem
    assert loaded.columns == {"used": {"name": "Order", "time": "Time"}, "ignored": [title]}
    assert len(loaded.warnings) == 1 and title in loaded.warnings[0] and warning in loaded.warnings[0]


def test_columns_that_do_not_matter_only_travel_along(read):
    loaded = read(
        "Order,Time,Customer,Family,Price,Machine,Count\nA,2,Acme,x,12.5,M1,2\nB,3,007,y,7,M1,\n",
        PLAIN,
        columns={"count": "Count"},
    )
    assert loaded.warnings == []
    assert loaded.problem.to_dict()["jobs"][0] == {"name": "A-1", "time": 2}
    listed = {column.title: column.cells for column in loaded.listed}
    assert (listed["Customer"], listed["Price"]) == (["Acme", "Acme", "007"], [12.5, 12.5, 7])


@pytest.mark.parametrize(
    ("text", "names", "warning"),
    [
        ("Part,Order number,Time\nX,1,2\nX,2,2\n", "1,2", None),
        ("Part,Order number,Time\nX,1,2\nY,1,2\n", "X,Y", None),
        ("Name,Auftrag,Time\nAcme,1,2\nAcme,2,2\n", "1,2", None),
        ("Sales order,Pos.,Time\n1,10,2\n1,20,2\n", "1/10,1/20", None),
        ("Material,Time\nsteel,2\nsteel,2\n", "J1,J2", None),
        ("No.,Part,Time,Cycle\n1,X,2,a\n2,Y,2,b\n", "X,Y", None),
        ("Order,Line,Time\n1,1,2\n1,2,2\n", "1/1,1/2", None),
        ("Auftrag,Vorgang,Time\n1,0010,2\n1,0020,2\n", "1/0010,1/0020", "in sequence"),
        ("Order number,Time\n1,2\n1,2\n,7\n", "1 (row 2),1 (row 3),row 4", "repeats or is empty"),
        ("Order,Time\n1,2\n2,3\n,5\n", "1,2", "a sum of those above"),
        ("Order,Open qty,Piece time\n1,2,2\n2,0,2\n", "1", "'Open qty' is 0 are not planned (row 3)"),
        (
            "Order,Part,Note,Time\nMill:,,,\n1,X,,2\nPage 1 of 1\n",
            "1",
            "one cell is filled are not planned (rows 2, 4)",
        ),
    ],
)
def test_orders_are_told_apart(read, text, names, warning):
    loaded = read(text, PLAIN)
    assert ",".join(job.name for job in loaded.problem.jobs) == names
    assert [warning in said for said in loaded.warnings] == [True] * bool(warning)


def test_a_work_centre_may_be_a_group_or_a_list(read):
    machines = [MACHINE | {"name": "Mill", "count": 2}, MACHINE | {"name": "Lathe"}]
    loaded = read("Time;Machine\n1;Mill\n1;Mill 2 / Lathe\n1;\n1;Saw\n", PLAIN, machines=machines)
    assert [job.machines for job in loaded.problem.jobs] == [
        ("Mill-1", "Mill-2"),
        ("Mill-2", "Lathe"),
        None,
        None,
    ]
    assert "'Machine' is empty (row 4)" in loaded.warnings[0]
    assert "no machine is called 'Saw'" in loaded.warnings[1]


def test_the_problem_file_may_know_families_that_this_list_lacks(read):
    keys = {"setups": {"Red": {"Blue": 9, "Green": 1}}, "machines": [MACHINE | {"family": "White"}]}
    loaded = read("Time,Rüstgruppe,Setup\n1,red,5\n1,RED ,5\n1,Blue,5\n", PLAIN, **keys)
    assert [job.family for job in loaded.problem.jobs] == ["Red", "Red", "Blue"]
    assert dict(loaded.problem.setups["Red"]) == {"Blue": 9}
    assert "'Green', 'White'" in loaded.warnings[0]


def test_overdue_orders_are_due_at_the_start_and_the_calendar_settles_the_date_order(read):
    calendar = SHOP["calendar"] | {"dates": "dmy"}
    loaded = read("Time,Due\n1,02/03/2026\n1,01/04/2026\n1,31/12/9999\n", calendar=calendar)
    assert [job.due for job in loaded.problem.jobs] == [0, 13 * 480, None]
    assert "1 of 3 orders are overdue" in loaded.warnings[0]


def test_load_gives_python_users_the_warnings(tmp_path):
    (tmp_path / "jobs.csv").write_text("Time,Due date\n3,2026-03-17\n")
    with pytest.warns(UserWarning, match="'Due date' is not used"):
        assert maintgym.load(PLAIN | {"jobs": tmp_path / "jobs.csv"}).jobs[0].due is None


@pytest.mark.parametrize(
    ("text", "times", "warning"),
    [
        ("Qty,Cycle time (mm:ss)\n10,01:30\n4,00:45", [15, 3], None),
        ("Qty,Time per piece [min:sec]\n10,1:30\n4,0:45", [15, 3], None),
        ("Qty,Cycle time (h:mm)\n10,1:30\n4,0:45", [900, 180], None),
        ("Qty,Cycle time\n10,01:30\n4,00:45", [900, 180], "01:30 is taken for hours and minutes"),
        ("Qty,Hours per 1000\n500,2\n250,1", [60, 15], None),
        ('Qty,Sec/pc\n"1,200",6\n500,6', [120, 50], "thousands mark"),
        ("Menge;Sek/Stk\n1.200;6\n500;6", [120, 50], "thousands mark"),
        ("Run (min),Setup (h),Total time (min)\n50,0.5,80\n15,0.25,30", [50, 15], None),
        ("Run (min),Setup (h),Total time (min)\n5,0.5,80\n3,0.25,30", [80, 30], "'Run (min)' is not used"),
        ("Qty,Cycle time (s),Cavities\n60,30,4\n6,20,2", [30, 2], "the time of one piece"),
    ],
)
def test_an_orders_time_is_read_as_its_headings_say(read, text, times, warning):
    loaded = read(text + "\n", PLAIN, unit="minutes", objective="last_finish")
    assert [job.time for job in loaded.problem.jobs] == pytest.approx(times)
    assert [warning in each for each in loaded.warnings] == ([True] if warning else [])


def test_a_time_that_includes_the_set_up_gets_a_warning(read):
    columns = {"time": "Minutes incl. set-up"}
    loaded = read("Minutes incl. set-up,Setup (min)\n60,10\n", PLAIN, columns=columns)
    assert any("adds again" in each for each in loaded.warnings)


def test_a_price_that_the_objective_passes_over_gets_a_warning_whose_mend_works(read):
    text = "Order,Time,Due,Late penalty\nA,2,5,3\nB,3,5,7\n"
    assert 'weight = "Late penalty"' in read(text, PLAIN, objective="tardiness").warnings[0]
    mended = read(text, PLAIN, objective="tardiness", columns={"weight": "Late penalty"})
    assert ([job.weight for job in mended.problem.jobs], mended.warnings) == ([3, 7], [])
