"""The time in transit, by which a lossy link is told."""

from srwo_ros.nodes.transit import Transit


def test_only_the_time_before_the_queue_was_last_empty_counts():
    transit = Transit()
    assert transit.at_least(100) == 0
    transit.found_empty(500)
    assert (transit.at_least(100), transit.at_least(600)) == (400, 0)


def test_a_middleware_that_gives_no_timestamp_is_never_slow():
    transit = Transit()
    transit.found_empty(500)
    assert transit.at_least(0) == 0
