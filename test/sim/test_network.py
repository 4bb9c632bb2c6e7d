"""Measured delays and outages."""

import math

import pytest

from onevision_ros.sim.latency import read_trace
from onevision_ros.sim.network import Conditions, Network
from onevision_ros.sim.outages import Outages


def test_a_trace_holds_each_delay_loses_what_is_missing_and_repeats(tmp_path):
    text = "\ufeffsent_s;delay_s\r\n10.0;0.02\r\n10.5;-0.03\r\n11.0;0.4\r\n\r\n12.5;0.1\r\n13;\r\n"
    (tmp_path / "wifi.csv").write_text(text, encoding="utf-8")
    trace = read_trace(tmp_path / "wifi.csv")
    assert [trace.at(t) for t in (0.4, 0.6, 1.4, 2.6, 3.6)] == [0.02, 0.001, 0.4, 0.1, 0.02]
    assert all(math.isnan(trace.at(t)) for t in (1.6, 2.4, 3.2))


@pytest.mark.parametrize(
    "text",
    [
        "delay,sent\n0.02,0\n0.3,0.5\n,\n",
        "Run 1\nseq;time;latency (ms)\n7;0,0;20\n8;0,5;300\n",
        "# by hand\n0\t0.02\n0.5\t0.3\n",
    ],
)
def test_a_trace_reads_as_a_spreadsheet_saves_it(tmp_path, text):
    (tmp_path / "wifi.csv").write_text(text)
    trace = read_trace(tmp_path / "wifi.csv")
    assert (trace.times, trace.delays) == ([0, 0.5], pytest.approx([0.02, 0.3]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "at least two rows"),
        ("0,17\n0.5,23\n1,19", "milliseconds"),
        ("t,d\n0,0.1\nlater,0.2", "line 3"),
        ("0,0.1\n#N/A,0.2\n1,0.1", "line 2"),
        ("0.1\n0.2", "send time and delay"),
    ],
)
def test_a_bad_trace_is_refused_with_the_cause(onevision, tmp_path, text, cause):
    (tmp_path / "wifi.csv").write_text(text)
    assert cause in onevision.refusal("simulate", "cruise", "--latency", "wifi.csv")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--latency", "17ms"], "neither a number"),
        (["--latency", "300"], "0 to 10 seconds"),
        (["--outage-length", "long"], "such as"),
        (["--outages", "40"], "do not fit"),
    ],
)
def test_bad_flags_are_refused_with_the_cause(onevision, flags, cause):
    for command in (["simulate", "cruise"], ["demo"]):
        assert cause in onevision.refusal(*command, *flags)


def test_each_car_has_one_outage_a_minute():
    outages = Outages(1, (0.5, 2), seed=3)
    for car in range(3):
        for minute in range(2):
            out = sum(outages.is_out(car, 60 * minute + tick / 50) for tick in range(3000))
            assert 25 <= out <= 100


def test_in_an_outage_a_car_neither_hears_nor_is_heard():
    network = Network(Conditions(outages=1, outage_length="30", latency="0.05"), seed=0)
    truth = Outages(1, (30, 30), seed=0)
    for second in range(60):
        network.send(second * 10**9, 0, [1], b"")
        passes = not (truth.is_out(0, second) or truth.is_out(1, second))
        assert (
            network.deliver((second + 1) * 10**9)
            == [(1, second * 10**9 + 50_000_000, b"")] * passes
        )
