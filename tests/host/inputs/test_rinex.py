"""What the fields and header records of valid RINEX mean."""

import pytest
from rinex_samples import Sample, labelled, passing, types_records, value
from support.read_inputs import Reading, refusal

from slipwatch.measurements import RESOLVED, UNRESOLVED
from slipwatch.signals import SYSTEMS, UNKNOWN_CHANNEL, satellite_number
from slipwatch_host.inputs.rinex.lines import Lines
from slipwatch_host.inputs.rinex.records import OBSERVATIONS, records

BOTH = pytest.mark.parametrize("version", [2.11, 3.04])
CODE, PHASE = 21_000_000.125, 110_000_000.5
PAIR = [value(CODE), value(PHASE)]


def pairs(version, **more):
    return Sample(version, ("C1", "L1") if version < 3 else ("C1C", "L1C"), **more)


@pytest.mark.parametrize("version", [2.10, 2.11, 3.00, 3.02, 3.05, 4.00, 4.02])
def test_every_kind_of_value_arrives(save, version):
    numbers = (21_000_000.123, 110_000_000.999, -1234.567, 44.6, 21_000_002.5, -0.353, 3.001, 30.4)
    reading = Reading(save(Sample(version).epoch(0.9996, {"G07": [value(number) for number in numbers]})))
    assert list(reading.rows) == [("2024-05-03T12:00:01.000", "G07", signal) for signal in ("1C", "2W")]
    first, second = reading.rows.values()
    assert first[:4] == pytest.approx((110_000_000.999, 21_000_000.123, -1234.567, 45), abs=0.00013)
    assert second[:4] == pytest.approx((-0.353, 21_000_002.5, 3.001, 30), abs=0.00013)


@BOTH
@pytest.mark.parametrize("indicator", range(8))
def test_only_bits_0_and_1_of_the_lock_indicator_count(save, version, indicator):
    sample = pairs(version).epoch(0, {"G01": PAIR}).epoch(1, {"G01": [value(CODE, 1), value(PHASE, indicator)]})
    row = Reading(save(sample)).series("G01", "1C")[1]
    assert (row.lost, row.state) == (bool(indicator & 1), UNRESOLVED if indicator & 2 else RESOLVED)


@BOTH
@pytest.mark.parametrize("code", [CODE, None])
def test_a_loss_of_lock_without_phase_belongs_to_the_next_phase(save, version, code):
    sample = pairs(version)
    for second, fields in enumerate([PAIR, [value(code), value(None, 1)], PAIR, PAIR]):
        sample.epoch(second, {"G01": fields, "G02": PAIR})
    assert [row.lost for row in Reading(save(sample)).series("G01", "1C") if row.phase] == [False, True, False]


@BOTH
def test_a_power_failure_is_a_loss_of_lock(save, version):
    sample = pairs(version).epoch(0, {"G01": PAIR}).epoch(1, {"G01": PAIR}, flag=1).epoch(2, {"G01": PAIR})
    assert [row.lost for row in Reading(save(sample)).series("G01", "1C")] == [False, True, False]


def test_the_half_cycle_bit_reverses_a_wavelength_factor(save):
    factors = (
        labelled("     1     1", "WAVELENGTH FACT L1/2"),
        labelled("     1     2     1   G 2", "WAVELENGTH FACT L1/2"),
    )
    sample = Sample(2.11, ("L1", "L2"), records=factors)
    for second, indicator in enumerate((0, 2)):
        sample.epoch(second, dict.fromkeys(("G01", "G02"), (value(PHASE), value(PHASE, indicator))))
    reading = Reading(save(sample))
    assert [row.state for row in reading.series("G01", "2W")] == [RESOLVED, UNRESOLVED]
    assert [row.state for row in reading.series("G02", "2W")] == [UNRESOLVED, RESOLVED]
    assert [row.state for row in reading.series("G02", "1C")] == [RESOLVED, RESOLVED]


@BOTH
@pytest.mark.parametrize("nothing", [value(None), value(0), "0.0".rjust(14) + "  ", "*" * 14 + "  "])
def test_ways_to_write_no_value(save, version, nothing):
    reading = Reading(save(pairs(version).epoch(0, {"G01": [value(CODE), nothing], "G02": [nothing, value(PHASE)]})))
    assert [row[:2] for row in reading.rows.values()] == [(None, CODE), (PHASE, None)]
    assert not reading.damage


@BOTH
@pytest.mark.parametrize("flag", [2, 3, 4, 5])
@pytest.mark.parametrize("second", [None, 0.5])
def test_events_with_or_without_a_date_are_no_epochs(save, version, flag, second):
    quoted = labelled(pairs(version).epoch(0.7, {}).body[0], "COMMENT")
    sample = pairs(version).epoch(0, {"G01": PAIR}).event(flag, [quoted], second).event(flag, [], second)
    reading = Reading(save(sample.epoch(1, {"G01": PAIR})))
    assert (reading.summary.epochs, reading.damage) == (2, [])


@BOTH
def test_slip_records_are_no_observations(save, version):
    slips = {f"G{prn:02}": [value(None), value(3)] for prn in range(1, 15)}
    reading = Reading(save(pairs(version).epoch(0, {"G01": PAIR}).epoch(1, slips, flag=6).epoch(2, {"G01": PAIR})))
    assert ([row.phase for row in reading.rows.values()], reading.damage) == ([PHASE, PHASE], [])


@BOTH
def test_types_in_mid_file_apply_from_there_on(save, version):
    types = ("L1", "S1", "D1", "L2", "S2", "C1") if version < 3 else ("L1C", "S1C", "D1C", "L2W", "S2W", "C1C")
    sample = pairs(version).epoch(0, {"G01": PAIR}).event(4, types_records(version, types))
    reading = Reading(save(sample.epoch(1, {"G01": [value(number) for number in (PHASE, 40, 5, 77, 30, CODE)]})))
    assert [row[:4] for row in reading.rows.values()] == [(PHASE, CODE, 0, 0), (PHASE, CODE, 5, 40), (77, None, 0, 30)]


@pytest.mark.parametrize("versions", [(2.11, 3.04), (3.04, 2.11), (3.04, 3.04)])
def test_files_put_end_to_end_bring_their_own_headers(save, versions):
    reading = Reading(save(bytes(passing(versions[0], range(3))) + bytes(passing(versions[1], range(3, 6)))))
    assert (reading.rows, reading.damage) == (Reading(save(passing(3.04))).rows, [])


@pytest.mark.parametrize(
    ("version", "record", "code_scale"),
    [
        (3.04, labelled("G   10   1 L1C", "SYS / SCALE FACTOR"), 1),
        (3.04, labelled("G   10", "SYS / SCALE FACTOR"), 10),
        (2.11, labelled("    10     1    L1", "OBS SCALE FACTOR"), 1),
    ],
)
def test_scale_factors_divide(save, version, record, code_scale):
    sample = pairs(version, records=(record,)).epoch(0, {"G01": [value(CODE * code_scale), value(PHASE * 10)]})
    assert Reading(save(sample)).series("G01", "1C")[0][:2] == (PHASE, CODE)


def test_a_scale_factor_is_for_one_system_and_may_come_in_mid_file(save):
    sample = pairs(3.04, systems="GE").epoch(0, {"E01": PAIR}).event(4, [labelled("E   10", "SYS / SCALE FACTOR")])
    sample.epoch(1, {"G01": PAIR, "E01": [value(10 * CODE), value(10 * PHASE)]})
    assert [row[:2] for row in Reading(save(sample)).rows.values()] == [(PHASE, CODE)] * 3


@pytest.mark.parametrize(
    ("systems", "stated", "second", "time"),
    [
        ("G", "GPS", 0, "2024-05-03T12:00:00"),
        ("GE", "GAL", 0, "2024-05-03T12:00:00"),
        ("GC", "BDT", 0, "2024-05-03T12:00:14"),
        ("GR", "GLO", 0, "2024-05-03T12:00:18"),
        ("R", "", 0, "2024-05-03T12:00:18"),
        ("R", "GPS", 0, "2024-05-03T12:00:00"),
        ("C", "", 0, "2024-05-03T12:00:14"),
        ("R", "GLO", -5000 * 86400, "2010-08-25T12:00:15"),
        ("C", "BDT", 36 * 3600 - 10, "2024-05-05T00:00:04"),  # into the next week
    ],
)
def test_time_systems_become_gps_time(save, systems, stated, second, time):
    first = labelled(f"  2024     5     3    12     0    0.0000000     {stated}", "TIME OF FIRST OBS")
    sample = pairs(3.04, systems=systems, records=(first,)).epoch(second, {systems[0] + "01": PAIR})
    assert Reading(save(sample)).times == [time + ".000"]


def test_two_digit_years_start_in_1980(save):
    assert Reading(save(pairs(2.10).epoch(-10_000 * 86400, {"G01": PAIR}))).times == ["1996-12-16T12:00:00.000"]


@pytest.mark.parametrize(
    ("version", "written", "meant"),
    [(3.01, "2I", "2I"), (3.02, "1I", "2I"), (3.02, "1X", "2X"), (3.04, "1I", "2I"), (3.04, "1X", "1X")],
)
def test_beidou_b1i_is_band_2(save, version, written, meant):
    sample = Sample(version, ("C" + written, "L" + written), "C").epoch(0, {"C06": PAIR})
    assert Reading(save(sample)).series("C06", meant)[0][:2] == (PHASE, CODE)


def test_rinex2_bands_get_rinex3_names(save):
    sample = Sample(2.11, ("L1", "L2", "L5", "L7"), "GRE")
    sample.epoch(0, dict.fromkeys(("G01", "R01", "E01", "S20"), [value(PHASE)] * 4))
    names = " ".join(satellite[0] + signal for _, satellite, signal in Reading(save(sample)).rows)
    assert names == "G1C G2W G5X R1C R2P E1C E5X E7X S1C S5X"


def test_rinex_212_has_letters_for_civil_signals(save):
    sample = Sample(2.12, ("CA", "LA", "P1", "L1", "CC", "LC")).epoch(0, {"G01": PAIR * 3})
    reading = Reading(save(sample))
    assert {signal: row.code for (_, _, signal), row in reading.rows.items()} == {"1C": CODE, "1W": CODE, "2X": CODE}


def test_a_phase_takes_the_other_code_of_its_band_where_its_own_is_missing(save):
    old = Sample(2.11, ("L1", "C1", "P1")).epoch(0, {"G01": [value(PHASE), value(None), value(CODE)]})
    new = Sample(3.04, ("C1W", "L1C")).epoch(0, {"G01": PAIR})
    assert [Reading(save(sample)).series("G01", "1C")[0].code for sample in (old, new)] == [CODE, CODE]


@pytest.mark.parametrize(("systems", "meant"), [("G", "G05"), ("GR", "G05"), ("R", "R05")])
def test_a_blank_system_letter_is_the_files_own(save, systems, meant):
    assert Reading(save(pairs(2.11, systems=systems).epoch(0, {"  5": PAIR}))).series(meant, "1C")


@BOTH
def test_a_count_of_100_touches_the_flag(save, version):
    names = [f"{system}{prn:02}" for system in "GREJ" for prn in range(1, 31 if system != "J" else 11)]
    reading = Reading(save(pairs(version, systems="GREJ").epoch(0, dict.fromkeys(names, PAIR))))
    assert [satellite for _, satellite, _ in reading.rows] == names


def test_unknown_satellites_are_left_out_with_a_notice(save):
    reading = Reading(save(pairs(2.11).epoch(0, {"T01": PAIR, "E51": PAIR, "G01": PAIR})))
    assert (len(reading.rows), reading.damage) == (1, [])
    assert any("left out" in notice for notice in reading.summary.notices)


def test_the_glonass_channel_table_reaches_the_core(save):
    table = (labelled("  3 R01  1 R 2 -7", "GLONASS SLOT / FRQ #"), labelled("    R24 +6", "GLONASS SLOT / FRQ #"))
    sky = Reading(save(pairs(3.04, systems="GR", records=table).epoch(0, {"R01": PAIR}))).monitor.epoch.sky
    channels = [sky.channel(satellite_number(SYSTEMS.index("R"), slot)) for slot in (1, 2, 24, 3)]
    assert channels == [1, -7, 6, UNKNOWN_CHANNEL]


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
def test_the_headers_facts_are_kept(save, encoding):
    facts = (
        labelled("Ny-Ålesund", "MARKER NAME"),
        labelled(f"{'123':20}TRIMBLE NETR9", "REC # / TYPE / VERS"),
        labelled("  1202434.1303   252632.2212  6237772.4351", "APPROX POSITION XYZ"),
    )
    header = Reading(
        save("\n".join(pairs(3.04, records=facts).epoch(0, {"G01": PAIR}).lines()).encode(encoding))
    ).stream.header
    assert (header.marker, header.receiver) == ("Ny-Ålesund", "TRIMBLE NETR9")
    assert header.position_m == (1202434.1303, 252632.2212, 6237772.4351)


@BOTH
def test_the_walk_locates_each_field(version):
    content = bytes(passing(version, range(1)))
    (record,) = [record for record in records(Lines([content])) if record.kind == OBSERVATIONS]
    line, column = record.header.place(record.header.columns("G")[1].phase)
    fields = {number: record.lines[rows[line]][column : column + 14] for number, rows in record.satellites()}
    assert list(fields) == [1, 2, 3, 4]
    assert float(fields[1]) == pytest.approx(20_623_456.789 * 1227.6e6 / 299_792_458, abs=0.05)
    assert not fields[3].strip()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("     3.04", "     5.00", "line 1: RINEX version 5 is not read"),
        ("     3.04", "     x.04", "line 1: the RINEX version is no number"),
        ("     3.04", "3.04", "line 1: RINEX whose columns were moved"),
        ("OBSERVATION DATA", "NAVIGATION DATA ", "give it with --nav"),
        ("OBSERVATION DATA", "METEOROLOGICAL D", "meteorological data"),
        ("END OF HEADER", "", "line 4: END OF HEADER is missing"),
        (" C1C L1C D1C S1C C2W L2W D2W S2W", " " * 32, "line 3: 8 observation types are announced and 0 listed"),
        ("G    8", "G    x", "line 3: SYS / # / OBS TYPES cannot be read"),
        ("SYS / # / OBS TYPES", "COMMENT", "lists no observation types"),
        (" L", " X", "RINEX without carrier phase"),
        (labelled("a sample", "COMMENT"), labelled("G    0", "SYS / SCALE FACTOR"), "line 2: SYS / SCALE FACTOR"),
        (labelled("a sample", "COMMENT"), labelled(" " * 48 + "TAI", "TIME OF FIRST OBS"), "line 2: TIME OF FIRST"),
    ],
)
def test_a_header_that_is_no_use_is_refused_with_its_cause(save, old, new, cause):
    assert cause in refusal(save(bytes(passing(3.04)).replace(old.encode(), new.encode())))


def test_a_header_alone_is_refused(save):
    assert "no carrier phase after its header" in refusal(save(Sample()))
