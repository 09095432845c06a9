"""Email addresses are taken out of log lines."""

import logging

from config.logs import EMAIL, Formatter


def test_each_address_in_a_line_is_hidden():
    record = logging.makeLogRecord({"msg": "one@example.org wrote to <two@example.org> (three@example.org)"})

    assert "[address] wrote to <[address]> ([address])" in Formatter().format(record)


def test_the_search_for_an_address_never_starts_inside_a_word():
    assert EMAIL.match("customer@example.org", pos=1) is None
