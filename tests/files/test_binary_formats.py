"""TDMS, SEG-Y, Sentek and Sintela."""

import struct

import dascore
import nptdms
import numpy as np
import pytest
import segyio

import lswlib
from tests.files import builders as build
from tests.files.builders import after, noise, silixa_properties, tdms_segment
from tests.support.recordings import START

DATA = noise()


@pytest.fixture
def tdms(tmp_path):
    return tmp_path / "a.tdms"


@pytest.fixture
def segy(tmp_path):
    return tmp_path / "a.sgy"


@pytest.mark.parametrize("chunk", [None, 600, 200, 250])
@pytest.mark.parametrize(("order", "version"), [("<", 4713), ("<", 4712), (">", 4713)])
def test_tdms_in_any_layout(tdms, reads_as, chunk, order, version):
    build.tdms(tdms, DATA, chunk=chunk, order=order, version=version)
    assert reads_as(tdms, DATA, depths=(200, 1)).quantity == "strain_rate"


@pytest.mark.parametrize("chunk", [None, 100])
@pytest.mark.parametrize("properties", [None, {}])
def test_tdms_in_several_segments(tdms, reads_as, chunk, properties):
    first = tdms_segment(DATA[:300], silixa_properties(), chunk)
    reads_as(build.put(tdms, first + tdms_segment(DATA[300:], properties, chunk)), DATA)


def test_tdms_starts_at_the_time_of_its_first_segment(tdms, reads_as):
    segments = (tdms_segment(DATA[n : n + 300], silixa_properties(n / 1000)) for n in (0, 300))
    reads_as(build.put(tdms, b"".join(segments)), DATA)


@pytest.mark.parametrize("at_s", [0.31, 5])
def test_tdms_segments_with_a_gap_between_them_are_not_run_together(tdms, reads_as, at_s):
    first = tdms_segment(DATA[:300], silixa_properties())
    build.put(tdms, first + tdms_segment(DATA[300:], silixa_properties(at_s)))
    with pytest.raises(lswlib.InputError, match=rf"starts {at_s} s in.*--sample-rate"):
        lswlib.read(tdms)
    reads_as(tdms, DATA, sample_rate=1000, warns="only the first")


def test_tdms_without_gps_goes_by_its_computer(tdms, reads_as):
    build.tdms(tdms, DATA, properties=silixa_properties(GPSTimeStamp=np.datetime64("1904")))
    reads_as(tdms, DATA, start=after(0.25), warns="CPUTimeStamp")


@pytest.mark.parametrize(("chunk", "rows"), [(None, 499), (200, 400)])
@pytest.mark.parametrize("length_is_written", [True, False])
def test_tdms_that_stopped_early_gives_its_whole_rows(
    tdms, reads_as, chunk, rows, length_is_written
):
    content = bytearray(tdms_segment(DATA, silixa_properties(), chunk)[: -100 * 12 - 3])
    if not length_is_written:
        content[12:20] = b"\xff" * 8
    reads_as(build.put(tdms, content), DATA[:rows], warns="stopped early")


def test_tdms_channels_are_in_the_order_of_their_numbers(tdms, reads_as):
    order = [0, 4, 5, 1, 2, 3]
    build.tdms(tdms, DATA[:, order], names=[f"ch{5 * n}" for n in order])
    reads_as(tdms, DATA)


def test_tdms_waveforms_as_labview_writes_them(tdms, reads_as):
    timing = {"wf_increment": 0.001, "wf_start_time": START.astype("M8[us]")}
    scaling = {"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Linear"}
    scaling |= {"NI_Scale[0]_Linear_Slope": 2.0, "NI_Scale[0]_Linear_Y_Intercept": 0.0}
    with nptdms.TdmsWriter(tdms) as writer:
        for piece in np.split(DATA, 3):
            for group, own in (("plain", {}), ("scaled", scaling)):
                writer.write_segment(
                    [
                        nptdms.ChannelObject(group, f"ai{n}", values.copy(), timing | own)
                        for n, values in enumerate(piece.T)
                    ]
                )
    reads_as(tdms, DATA, dataset="plain")
    reads_as(tdms, 2 * DATA, dataset="scaled")


@pytest.mark.parametrize("order", ["<", ">"])
@pytest.mark.parametrize("dtype", ["f4", "i4", "i2"])
@pytest.mark.parametrize("intervals", [(1000, 0), (0, 1000)])
def test_segy_in_any_layout(segy, reads_as, order, dtype, intervals):
    reads_as(build.segy(segy, DATA, 0, intervals, order, dtype), DATA)


def test_segy_as_segyio_writes_it_has_ibm_floats_and_no_date(segy, reads_as):
    segyio.tools.from_array2D(segy, np.ascontiguousarray(DATA.T), dt=500)
    reads_as(segy, DATA, 2000, None)


def test_segy_under_another_name(tmp_path, reads_as):
    segyio.tools.from_array2D(tmp_path / "a.dat", np.ascontiguousarray(DATA.T), dt=1000)
    reads_as(tmp_path / "a.dat", DATA, start=None)


@pytest.mark.parametrize("samples", [60_000, 70_000])
def test_segy_with_long_traces(segy, reads_as, samples):
    reads_as(build.segy(segy, noise(samples, 2)), noise(samples, 2))


@pytest.mark.parametrize(
    ("interval", "rate", "warns"), [(50_000, 20, None), (333, 3000, "taken to mean 3000 Hz")]
)
def test_segy_intervals_that_its_header_holds_badly(segy, reads_as, interval, rate, warns):
    reads_as(build.segy(segy, DATA, intervals=(interval, interval)), DATA, rate, warns=warns)


def test_segy_whose_headers_disagree_on_its_length_is_refused(segy):
    content = bytearray(build.segy(segy, DATA).read_bytes())
    struct.pack_into(">H", content, 3220, 0)
    with pytest.raises(lswlib.InputError, match=r"600 samples by their own header.* but 0 by"):
        lswlib.read(build.put(segy, content))


@pytest.mark.parametrize(
    ("intervals", "cause"),
    [((1000, 500), "1000 Hz by the binary .* 2000 Hz by the trace"), ((0, 0), "does not give")],
)
def test_segy_without_one_interval_needs_a_rate(segy, reads_as, intervals, cause):
    with pytest.raises(lswlib.InputError, match=f"{cause}.*--sample-rate"):
        lswlib.read(build.segy(segy, DATA, intervals=intervals))
    reads_as(segy, DATA, sample_rate=1000)


def test_segy_records_follow_one_another_in_time(segy, reads_as):
    build.segy(segy, np.hstack(np.split(DATA, 2)), np.repeat([0, 3], 6), (10_000, 10_000))
    reads_as(segy, DATA, 100)


def test_sentek_samples_begin_after_both_axes(tmp_path, reads_as):
    reads_as(build.sentek(tmp_path, DATA), DATA, depths=(10, 2))


def test_sintela_packets_read_as_in_dascore(tmp_path, reads_as):
    path = build.sintela(tmp_path / "a.raw", DATA, [0, 0.2, 0.4])
    patch = dascore.read(path)[0]
    depths = patch.get_coord("distance")
    recording = reads_as(path, patch.data, depths=(depths.min(), depths.step))
    assert recording.quantity == patch.attrs.data_type == "strain_rate"


def test_a_lost_sintela_packet_is_a_gap_and_a_cut_one_is_left_out(tmp_path, reads_as):
    path = build.sintela(tmp_path / "a.raw", DATA, [0, 0.4001, 0.6])
    expected = np.insert(DATA, [200] * 200, np.nan, 0)
    reads_as(path, expected, warns="200 samples are missing")
    reads_as(build.cut(path, -9), expected[:600], warns="stopped early")
