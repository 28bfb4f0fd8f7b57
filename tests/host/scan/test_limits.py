from support.command_line import run_cli, scan


def status(log, *limit):
    outcome = run_cli("scan", log, "--format", "jsonl", *limit)
    assert outcome.records[-1]["event"] == "summary"
    assert (limit[0] in outcome.err) == (outcome.status == 1)
    return outcome.status


def test_a_limit_may_be_reached_but_not_passed(log, holed_log):
    _, summary = scan(log)
    per_slip = summary["observations"] / 4
    satellites = summary["satellites"].values()
    watched = 100 * sum(each["watched"] for each in satellites) / sum(each["epochs"] for each in satellites)
    for path, option, reached, passed in [
        (log, "--max-slips", 4, 3),
        (log, "--min-obs-per-slip", per_slip, per_slip + 0.01),
        (log, "--min-watched", watched, watched + 0.01),
        (holed_log, "--min-completeness", 75, 75.01),
        (holed_log, "--max-bad-frames", 1, 0),
    ]:
        assert (status(path, option, reached), status(path, option, passed)) == (0, 1), option


def test_a_log_without_slips_meets_any_limit_on_them(calm_log):
    assert status(calm_log, "--max-slips", 0, "--min-obs-per-slip", 1e9) == 0


def test_each_breach_names_its_input_its_figure_and_its_limit(calm_log, holed_log):
    outcome = run_cli("scan", holed_log, calm_log, "--min-completeness", 99.5, "--max-bad-frames", 0)
    assert outcome.status == 1
    assert outcome.err.splitlines() == [
        f"slipwatch: {holed_log}: completeness: 75 %, below --min-completeness 99.5",
        f"slipwatch: {holed_log}: bad frames: 1, above --max-bad-frames 0",
    ]


def test_an_unusable_input_outweighs_a_breach(holed_log):
    assert run_cli("scan", holed_log.parent / "missing", holed_log, "--max-bad-frames", 0).status == 2
