"""A simulated fleet whose repairs and PMs renew, and the many ways in which plants would log it.

A writer gives the tables by file name, and the options that `maintgym fit lifetime` needs for them.
"""

import numpy as np
import pandas as pd

BEGINNING, END = pd.Timestamp("2023-01-16"), pd.Timestamp("2023-07-20")
HOUR = pd.Timedelta(hours=1)
WINDOW = f"--installed {BEGINNING.date()} --until {END.date()}"
GERMAN = {"sep": ";", "decimal": ",", "encoding": "cp1252"}

WHOLE, BETWEEN_STOPS = {}, {}
"""The writers that record every life, and those that lack each machine's first and last."""


def simulate_fleet(seed, machines=4):
    """A row for each life, in whole minutes. Each machine's last is cut short by the end of observation."""
    rng, rows = np.random.default_rng(seed), []
    for number in range(1, machines + 1):
        began, meter = BEGINNING, 0.0
        while True:
            life = min(round(18000 * rng.weibull(2.2)) + 1, 21000) / 60
            length = round(rng.lognormal(5 if life < 350 else 4, 0.5)) / 60
            down, up = (began + pd.Timedelta(minutes=round(60 * hours)) for hours in (life, life + length))
            if up >= END:
                life = (END - began) / HOUR
                rows.append([f"P-{number}", began, END, pd.NaT, life, np.nan, meter + life, "end"])
                break
            meter += life
            rows.append(
                [f"P-{number}", began, down, up, life, length, meter, "failure" if life < 350 else "PM"]
            )
            began = up
    return pd.DataFrame(rows, columns=["machine", "began", "down", "up", "life", "length", "meter", "event"])


def writer(group):
    return lambda function: group.setdefault(function.__name__, function)


def table(rows, headings, *columns):
    """Each column is the name of one of the fleet's, or values."""
    cells = [rows[column] if isinstance(column, str) else column for column in columns]
    return pd.DataFrame(dict(zip(headings.split(","), cells, strict=True)), index=rows.index)


def said(rows, failure, pm, end=""):
    return rows["event"].map({"failure": failure, "PM": pm, "end": end})


def stops(fleet):
    return fleet[fleet["event"] != "end"].sort_values("down")


def minutes(rows):
    return (rows["length"] * 60).round()


@writer(WHOLE)
def lives(fleet):
    return {"log.csv": table(fleet, "Life (h),Status", "life", said(fleet, "F", "S", "S"))}, ""


@writer(WHOLE)
def lives_marked_with_a_plus(fleet):
    return {
        "log.csv": table(fleet, "Hours to failure", fleet["life"].astype(str) + said(fleet, "", "+", "+"))
    }, ""


@writer(WHOLE)
def lives_of_a_survival_package(fleet):
    log = table(fleet, "id,duration,observed", range(len(fleet)), "life", said(fleet, 1, 0, 0))
    return {"log.csv": log}, "--failure 1 --unit hours"


@writer(WHOLE)
def lives_in_german(fleet):
    log = table(
        fleet,
        "Anlage,Laufzeit bis Ausfall [Std],Zustand",
        "machine",
        "life",
        said(fleet, "Ausfall", "Wartung", "läuft"),
    )
    return {"log.csv": (log, GERMAN)}, ""


@writer(WHOLE)
def lives_as_open_intervals(fleet):
    upper = fleet["life"].where(fleet["event"] == "failure", np.inf)
    return {"log.csv": table(fleet, "left,right", "life", upper)}, "--unit h"


@writer(WHOLE)
def lives_counted_in_two_columns(fleet):
    log = table(fleet, "Hours,Failures,Suspensions", "life", said(fleet, 1, 0, 0), said(fleet, 0, 1, 1))
    return {"log.csv": log.groupby("Hours", as_index=False).sum()}, ""


@writer(WHOLE)
def lives_on_two_sheets(fleet):
    failed = fleet["event"] == "failure"
    sheets = {
        "Failures": table(fleet[failed], "Hours", "life"),
        "Suspensions": table(fleet[~failed], "Hours", "life"),
    }
    return {"log.xlsx": sheets}, "--sheet Failures --sheet Suspensions"


@writer(WHOLE)
def times_between_failures_and_to_repair(fleet):
    log = table(
        fleet,
        "No.,TBF (hrs),TTR (min),Censored",
        range(len(fleet)),
        "life",
        minutes(fleet),
        said(fleet, "no", "yes", "yes"),
    )
    return {"log.csv": log}, "--repair renewal"


@writer(WHOLE)
def parts_installed_and_removed(fleet):
    removed = fleet["down"].where(fleet["event"] != "end")
    log = table(
        fleet,
        "Serial No,Install Date,Removal Date,Reason for removal",
        7000 + fleet.index,
        "began",
        removed,
        said(fleet, "Failed", "Scheduled", "In service"),
    )
    return {"log.csv": log}, f"--until {END.date()}"


@writer(WHOLE)
def parts_changed_at_meter_readings(fleet):
    log = table(
        fleet,
        "Truck,Hours at install,Hours at removal,Outcome",
        "machine",
        fleet["meter"] - fleet["life"],
        "meter",
        "event",
    )
    return {"log.csv": log}, ""


@writer(WHOLE)
def meter_readings(fleet):
    log = table(fleet, "unit,hours,event", "machine", "meter", "event")
    return {"log.csv": log.sample(frac=1, random_state=0)}, "--repair renewal"


@writer(WHOLE)
def work_orders_with_a_meter(fleet):
    log = table(
        fleet,
        "WO #,Asset Tag,Date Raised,Status,WO Type,Operating Hours,Labour Hours,Cost",
        *(50000 + fleet.index, "machine", fleet["down"].dt.date, ["Closed"] * len(fleet)),
        *(
            said(fleet, "Breakdown", "Planned Maintenance", "Meter reading"),
            "meter",
            "length",
            fleet["length"] * 80,
        ),
    )
    return {"log.csv": log.sort_values("Date Raised")}, "--repair renewal"


@writer(WHOLE)
def meter_readings_in_spanish_with_codes(fleet):
    log = table(fleet, "Equipo,Horas,Código", "machine", "meter", said(fleet, 10, 20, 99))
    return {"log.csv": log}, "--repair renewal --failure 10 --pm 20"


@writer(WHOLE)
def stops_within_a_window(fleet):
    return {
        "log.csv": table(stops(fleet), "Machine,Start,End,Type", "machine", "down", "up", "event")
    }, WINDOW


@writer(WHOLE)
def stops_and_a_register_of_assets(fleet):
    log = table(stops(fleet), "Asset,Failure time,Restored,Type", "machine", "down", "up", "event")
    register = table(
        fleet.drop_duplicates("machine"), "Equipment No.,Commissioned,Maker", "machine", "began", ["Acme"] * 4
    )
    return {"log.csv": log, "assets.csv": register}, f"--until {END.date()}"


@writer(WHOLE)
def runs_and_stops(fleet):
    runs = table(fleet, "Line,From,To,State", "machine", "began", "down", ["Running"] * len(fleet))
    rows = stops(fleet)
    halts = table(rows, "Line,From,To,State", "machine", "down", "up", said(rows, "Down", "Maintenance"))
    return {"log.csv": pd.concat([runs, halts]).sort_values("From")}, WINDOW


@writer(WHOLE)
def changes_of_state(fleet):
    runs = table(fleet, "device,ts,state", "machine", "began", ["UP"] * len(fleet))
    halts = table(stops(fleet), "device,ts,state", "machine", "down", said(stops(fleet), "DOWN", "PM"))
    return {"log.csv": pd.concat([runs, halts]).sort_values("ts")}, WINDOW


@writer(BETWEEN_STOPS)
def stops_by_start_and_minutes(fleet):
    rows = stops(fleet)
    log = table(
        rows,
        "Pump No,Stopped at,Downtime (min),Reason",
        "machine",
        "down",
        minutes(rows),
        said(rows, "Seal leak", "Preventive maintenance"),
    )
    return {"log.csv": log[::-1]}, ""


@writer(BETWEEN_STOPS)
def stops_in_a_shift_book(fleet):
    rows = stops(fleet)
    clocks = (rows[name].dt.strftime("%I:%M %p") for name in ("down", "up"))
    log = table(
        rows,
        "Date,Shift,Equipment,Time down,Time up,Planned?",
        rows["down"].dt.strftime("%m/%d/%Y"),
        rows["down"].dt.hour // 8,
        "machine",
        *clocks,
        said(rows, "No", "Yes"),
    )
    return {"log.csv": log}, ""


@writer(BETWEEN_STOPS)
def notifications_of_a_german_erp(fleet):
    rows = stops(fleet)
    parts = (rows[name].dt.strftime(form) for name in ("down", "up") for form in ("%d.%m.%Y", "%H:%M:%S"))
    log = table(
        rows,
        "Meldung,Meldungsart,Equipment,Störungsbeginn,Störungsbeginn Uhrzeit,Störungsende,Störungsende "
        "Uhrzeit,Ausfalldauer,Einheit",
        *(
            10000 + rows.index,
            said(rows, "M2", "M1"),
            "machine",
            *parts,
            rows["length"].round(2),
            ["STD"] * len(rows),
        ),
    )
    return {"log.csv": (log, GERMAN)}, "--failure M2 --pm M1"


@writer(BETWEEN_STOPS)
def stops_in_french(fleet):
    rows = stops(fleet)
    log = table(
        rows,
        "Date,Heure,Équipement,Durée d'arrêt (min),Type d'intervention",
        rows["down"].dt.strftime("%d/%m/%Y"),
        rows["down"].dt.strftime("%H:%M"),
        "machine",
        minutes(rows),
        said(rows, "Correctif", "Préventif"),
    )
    return {"log.csv": (log, GERMAN)}, ""


@writer(BETWEEN_STOPS)
def stops_in_digits(fleet):
    rows = stops(fleet)
    digits = (rows["down"].dt.strftime(form).astype(int) for form in ("%Y%m%d", "%H%M"))
    log = table(
        rows,
        "MACH_ID,DATE,TIME,DURATION,EVENT_TYPE",
        "machine",
        *digits,
        minutes(rows),
        said(rows, "CM", "PM"),
    )
    return {"log.csv": log}, "--unit minutes"


@writer(BETWEEN_STOPS)
def stops_in_unix_time(fleet):
    rows = stops(fleet)
    seconds = ((rows[name] - pd.Timestamp(0)) // pd.Timedelta(seconds=1) for name in ("down", "up"))
    return {
        "log.csv": table(
            rows,
            "turbine_id,time_start,time_end,category",
            "machine",
            *seconds,
            said(rows, "Forced outage", "Scheduled maintenance"),
        )
    }, ""


@writer(BETWEEN_STOPS)
def stops_by_year_month_and_day(fleet):
    rows = stops(fleet)
    when = rows["down"].dt
    log = table(
        rows,
        "Jahr,Monat,Tag,Stunde,Minute,Maschine,Dauer (h),Art",
        when.year,
        when.month,
        when.day,
        when.hour,
        when.minute,
        "machine",
        "length",
        said(rows, "Störung", "Wartung"),
    )
    return {"log.csv": log}, ""


@writer(BETWEEN_STOPS)
def stops_in_a_spreadsheets_days(fleet):
    rows = stops(fleet)
    days = ((rows[name] - pd.Timestamp("1899-12-30")) / (24 * HOUR) for name in ("down", "up"))
    return {"log.csv": table(rows, "Asset,Stop,Start,Type", "machine", *days, "event")}, ""


@writer(BETWEEN_STOPS)
def stops_in_local_time(fleet):
    rows = stops(fleet)
    local = (
        rows[name].dt.tz_localize("UTC").dt.tz_convert("Europe/Berlin").dt.tz_localize(None)
        for name in ("down", "up")
    )
    return {
        "log.csv": table(rows, "Anlage,Beginn,Ende,Typ", "machine", *local, "event")
    }, "--timezone Europe/Berlin"


@writer(BETWEEN_STOPS)
def stops_split_at_each_hour(fleet):
    rows = stops(fleet)
    split = rows["down"].dt.ceil("h").clip(upper=rows["up"])
    pieces = pd.concat([rows.assign(up=split), rows.assign(down=split)]).reset_index(drop=True)
    pieces = pieces[pieces["up"] > pieces["down"]]
    return {"log.csv": table(pieces, "Machine,Start,End,Type", "machine", "down", "up", "event")}, ""


@writer(BETWEEN_STOPS)
def breakdowns_and_pms_in_two_files(fleet):
    failures, pms = (fleet[fleet["event"] == event] for event in ("failure", "PM"))
    return {
        "breakdowns 2023.csv": table(failures, "Machine,Down from,Down until", "machine", "down", "up"),
        "pm_records.csv": table(
            pms, "Asset ID,Date,Duration (min)", pms["machine"].str.lower(), "down", minutes(pms)
        ),
    }, ""


@writer(BETWEEN_STOPS)
def two_files_that_the_user_names(fleet):
    logs = [
        table(fleet[fleet["event"] == event], headings, "machine", "down", "up")
        for event, headings in (("failure", "Kone,Alku,Loppu"), ("PM", "Laite,Alku,Loppu"))
    ]
    columns = "--column machine=Kone --column machine=Laite --column start=Alku --column end=Loppu"
    return {"viat.csv": logs[0], "huollot.csv": logs[1]}, f"{columns} --failure viat.csv --pm huollot"


@writer(BETWEEN_STOPS)
def a_sheet_for_each_machine(fleet):
    sheets = {
        name: table(rows, "Start,End,Type", "down", "up", "event")
        for name, rows in stops(fleet).groupby("machine")
    }
    return {"log.xlsx": sheets}, " ".join(f"--sheet {name}" for name in sheets)


@writer(BETWEEN_STOPS)
def a_file_for_each_month(fleet):
    rows = stops(fleet)
    months = rows.groupby(rows["down"].dt.month)
    return {
        f"2023-{month}.csv": table(own, "Machine,Start,End,Type", "machine", "down", "up", "event")
        for month, own in months
    }, ""


@writer(WHOLE)
def lives_in_two_lists(fleet):
    failed = fleet["event"] == "failure"
    lists = {"Failures (h)": fleet["life"][failed], "Suspensions (min)": 60 * fleet["life"][~failed]}
    return {"log.csv": pd.DataFrame({name: ages.reset_index(drop=True) for name, ages in lists.items()})}, ""


@writer(WHOLE)
def lives_in_one_column_or_the_other(fleet):
    failed = fleet["event"] == "failure"
    ages = (fleet["life"].where(failed), fleet["life"].mask(failed))
    return {"log.csv": table(fleet, "Failure time,Right censored time", *ages)}, "--unit hours"


@writer(WHOLE)
def failures_and_replacements_of_components(fleet):
    rows = stops(fleet).assign(
        when=lambda rows: BEGINNING + (60 * rows["meter"]).round() * HOUR / 60, part="A"
    )
    rows = pd.concat([rows, rows.assign(part="B", when=rows["when"] - HOUR)], ignore_index=True)
    ends = fleet[fleet["event"] == "end"]
    return {
        "failures.csv": table(
            rows[rows["event"] == "failure"], "date,machine,failure", "when", "machine", "part"
        ),
        "maint.csv": table(rows, "date,machine,Osa", "when", "machine", "part"),
        "censored.csv": table(
            ends, "date,machine", BEGINNING + (60 * ends["meter"]).round() * HOUR / 60, "machine"
        ),
    }, f"--repair renewal --where Osa=A --installed {BEGINNING.date()}"


@writer(BETWEEN_STOPS)
def stops_by_end_and_minutes(fleet):
    rows = stops(fleet)
    log = table(rows, "Machine,Completed,Downtime (min),Type", "machine", "up", minutes(rows), "event")
    return {"log.csv": log}, ""


@writer(BETWEEN_STOPS)
def stops_under_merged_cells(fleet):
    rows = stops(fleet).sort_index()
    names = rows["machine"].mask(rows["machine"].duplicated())
    return {"log.csv": table(rows, "Asset,Start,End,Type", names, "down", "up", "event")}, ""


@writer(BETWEEN_STOPS)
def stops_in_spanish(fleet):
    rows = stops(fleet)
    when = (rows["down"].dt.date, rows["down"].dt.time, rows["up"].dt.time)
    return {"log.csv": table(rows, "Máquina,Fecha,Hora inicio,Hora fin,Tipo", "machine", *when, "event")}, ""


@writer(BETWEEN_STOPS)
def a_row_for_each_start_and_each_end(fleet):
    rows = stops(fleet)
    halves = [
        table(rows, "Machine,Timestamp,Event", "machine", when, said(rows, f"Breakdown {word}", f"PM {word}"))
        for when, word in (("down", "start"), ("up", "end"))
    ]
    return {"log.csv": pd.concat(halves)}, ""


@writer(BETWEEN_STOPS)
def one_word_that_closes_every_stop(fleet):
    rows = stops(fleet)
    opening = table(rows, "Machine,Timestamp,Event", "machine", "down", "event")
    return {
        "log.csv": pd.concat([opening, opening.assign(Timestamp=rows["up"], Event="Repair complete")])
    }, ""


@writer(BETWEEN_STOPS)
def stops_by_their_end_in_a_spreadsheets_days(fleet):
    rows = stops(fleet)
    days = (rows["up"] - pd.Timestamp("1899-12-30")) / (24 * HOUR)
    return {
        "log.csv": table(rows, "Asset,Completed,Downtime (h),Type", "machine", days, "length", "event")
    }, ""


def write_tables(folder, tables):
    for name, contents in tables.items():
        if isinstance(contents, dict):
            with pd.ExcelWriter(folder / name) as book:
                for title, sheet in contents.items():
                    sheet.to_excel(book, sheet_name=title, index=False)
        else:
            frame, settings = contents if isinstance(contents, tuple) else (contents, {})
            frame.to_csv(folder / name, index=False, **settings)
    return [folder / name for name in tables]
