import pytest
from support.decoded_rows import Decoded
from support.frame_encoders import TOW_MS, Obs, msm, nmea, rawx, rmc

NUMBERS = (
    "GP:07:G07 GN:32:G32 GP:33:S20 GP:64:S51 GP:152:S52 GN:65:R01 GP:193:J01 GN:301:E01 GN:463:C63 GL:88:R24 GL:3:R03 "
    "GA:36:E36 GA:105:E05 GB:63:C63 BD:201:C01 GQ:02:J02 QZ:195:J03 GI:09:I09 GP:0: GP:999: GA:70: XX:01:"
)


@pytest.mark.parametrize("case", NUMBERS.split())
def test_satellite_numbers_by_talker(case):
    talker, number, name = case.split(":")
    assert Decoded(nmea(f"{talker}GSV,1,1,01,{number},33,120,40")).elevations() == ({name: 33} if name else {})


def test_gsv_with_gaps_decimals_and_a_signal_identifier():
    decoded = Decoded(
        nmea("GPGSV,2,1,07,01,05,010,,02,,,35,03,45.6,200.1,44.0,04,-02,300,,1"),
        nmea("GPGSV,2,2,07,05,00,000,30,06,91,100,30,07,90,000,,8"),
    )
    assert (decoded.elevations(), decoded.damage) == ({"G01": 5, "G03": 45, "G04": 0, "G07": 90}, (0, 0))


def test_checksums_may_be_lower_case_but_not_wrong_or_missing():
    sentence = nmea("GPGSV,1,1,01,07,33,120,40")
    assert sentence.endswith(b"*48\r\n")
    assert Decoded(nmea("GPGSV,1,1,01,07,33,120,42").replace(b"*4A", b"*4a")).elevations() == {"G07": 33}
    for spoilt, bad_frames in ((sentence.replace(b"*48", b"*49"), 1), (sentence.replace(b"*48", b""), 0)):
        decoded = Decoded(spoilt)
        assert (decoded.elevations(), decoded.damage) == ({}, (bad_frames, len(spoilt)))


@pytest.mark.parametrize(
    ("sentence", "day"),
    [
        (rmc(), "2024-02-07"),
        (rmc("100299"), "1999-02-10"),
        (nmea("GPZDA,095942.00,07,02,2024,00,00"), "2024-02-07"),
        (rmc(status="V"), None),
        (rmc(""), None),
        (rmc("071324"), None),
        (nmea("GPZDA,,,,,00,00"), None),
        (nmea("PGRMC,095942,A,,,,,,,070224"), None),
    ],
)
def test_the_date_reaches_rtcm_from_before_or_after(sentence, day):
    expected = [day and day + "T10:00:00.000"]
    assert Decoded(sentence, msm(TOW_MS, [Obs()])).times == expected
    assert Decoded(msm(TOW_MS, [Obs()]), sentence).times == expected


def test_utc_is_still_in_the_old_week_when_gps_time_is_in_the_new():
    assert Decoded(rmc("100224", "235950.00"), msm(8000, [Obs()])).times == ["2024-02-11T00:00:08.000"]


def test_a_date_that_missed_the_week_rollover_does_not_disturb_measurements_with_a_week():
    frames = [frame for second in range(4) for frame in (rawx(TOW_MS + 1000 * second, [Obs()]), rmc("230604"))]
    assert Decoded(*frames).times == [f"2024-02-07T10:00:0{second}.000" for second in range(4)]
