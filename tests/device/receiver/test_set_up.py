import pytest
from support.logger_files import epochs
from support.logger_in_process import Desk
from support.needs import need_module


@pytest.fixture
def ubx():
    return need_module("pyubx2")


def receiver(ubx, knows):
    """Acknowledges the messages with these identities, and refuses others."""

    def answer(frame):
        verdict = "ACK-ACK" if ubx.UBXReader.parse(frame, msgmode=ubx.SET).identity in knows else "ACK-NAK"
        return ubx.UBXMessage("ACK", verdict, ubx.GET, clsID=frame[2], msgID=frame[3]).serialize()

    return answer


@pytest.mark.parametrize("port", ["UART1", "UART2", "USB"])
def test_raw_output_is_turned_on_in_ram(tmp_path, ubx, port):
    desk = Desk(tmp_path, receiver(ubx, ["CFG-VALSET"]), receiver="u-blox", receiver_ports=port, interval_ms=200)
    desk.wait(5000)
    keys = [f"CFG_{port}OUTPROT_UBX", f"CFG_MSGOUT_UBX_RXM_RAWX_{port}", f"CFG_MSGOUT_UBX_RXM_SFRBX_{port}"]
    items = [*((key, 1) for key in keys), ("CFG_RATE_MEAS", 200)]
    assert desk.sent == [ubx.UBXMessage.config_set(ubx.SET_LAYER_RAM, ubx.TXN_NONE, items).serialize()]
    assert desk.said("raw output is on")


def test_an_older_receiver_gets_the_older_messages(tmp_path, ubx):
    desk = Desk(tmp_path, receiver(ubx, ["CFG-MSG", "CFG-RATE"]), receiver="u-blox", interval_ms=500)
    desk.wait(5000)
    rawx, sfrbx, rate = (ubx.UBXReader.parse(frame, msgmode=ubx.SET) for frame in desk.sent[1:])
    assert [ubx.UBX_MSGIDS[message.payload[:2]] for message in (rawx, sfrbx)] == ["RXM-RAWX", "RXM-SFRBX"]
    assert (rate.measRate, rate.navRate, rate.timeRef) == (500, 1, 1)
    assert desk.said("raw output is on")


def test_an_acknowledgement_in_two_pieces_counts(tmp_path, ubx):
    desk = Desk(tmp_path, receiver="u-blox")
    desk.wait(500)
    answer = receiver(ubx, ["CFG-VALSET"])(desk.sent[0])
    desk.play([answer[:4], answer[4:]], each_ms=250)
    assert desk.said("raw output is on")


@pytest.mark.parametrize(("answers", "problem"), [(True, "refused"), (False, "no u-blox receiver answered")])
def test_a_failed_set_up_is_reported_while_logging_goes_on(tmp_path, ubx, answers, problem):
    desk = Desk(tmp_path, receiver(ubx, []) if answers else None, receiver="u-blox")
    desk.play(epochs(20))
    [log] = desk.finish()
    assert log.summary["scan"]["epochs"] == 20
    assert problem in log.summary["problems"][0]


def test_a_command_file_is_sent_at_the_start_and_again_only_when_epochs_stop(tmp_path):
    (tmp_path / "receiver.txt").write_text("# NovAtel\nLOG RANGEB ONTIME 1\n\nhex: b5 62 00\n")
    commands = [b"LOG RANGEB ONTIME 1\r\n", b"\xb5\x62\x00"]
    desk = Desk(tmp_path, receiver="commands")
    desk.play(epochs(100))
    assert desk.sent == commands
    desk.wait(100_000)
    assert desk.sent == commands * 2
    assert b"".join(log.raw for log in desk.finish()) == b"".join(epochs(100))
