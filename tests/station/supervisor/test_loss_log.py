from grbstation.station.supervisor.loss_log import LossLog


def follow(counts):
    log = LossLog()
    for second, count in enumerate(counts):
        log.follow({("radio", "overflows"): count, ("rhcp", "pixels"): 0}, second)


def test_a_line_at_the_start_one_a_minute_and_one_at_the_end(caplog):
    follow([0] * 10 + list(range(1, 151)) + [150] * 100)
    assert caplog.messages == [
        "Data is being lost: overflows 1 (radio)",
        "Data is still being lost; in 60 s: overflows 60 (radio)",
        "Data is still being lost; in 60 s: overflows 60 (radio)",
        "The loss has ended after 149 s; lost in all: overflows 150 (radio)",
    ]


def test_loss_that_comes_and_goes_does_not_flood_the_log(caplog):
    follow(second // 20 for second in range(3600))
    assert 58 <= len(caplog.messages) <= 62
