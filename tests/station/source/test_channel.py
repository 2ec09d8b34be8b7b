from grbstation.station.source.channel import ChannelTally


def test_fill_between_products_is_not_fill_only_and_a_fade_shows_at_once():
    tally = ChannelTally()
    tally.saw("receiving", 0)
    states = []
    for now_s, seen in ((5, "no_signal"), (30, "fill_only"), (70, "fill_only"), (80, "no_input")):
        tally.saw(seen, now_s)
        states.append(tally.state(now_s))
    assert states == ["no_signal", "receiving", "fill_only", "no_input"]
