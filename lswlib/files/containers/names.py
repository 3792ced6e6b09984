"""What people call things, in the spelling that `split_unit` gives. Earlier names win."""


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


SAMPLES = _names(
    "data rawdata raw das dasdata values strainrate strain phase velocity acoustic traces "
    "waveform waveforms xarraydataarrayvariable"
)
TIMES = _names(
    "time times timestamp timestamps t tt timeaxis taxis timevector tvec datetime datetimes utc "
    "utctime gpstime posixtime unixtime epochtime timearray rawdatatime stamps elapsed seconds"
)
DEPTHS = _names(
    "depth depths md measureddepth distance distances dist offset offsets position positions "
    "depthaxis distanceaxis channeldepth channeldepths xaxis x z"
)
CHANNELS = _names("channel channels chan ch locus loci trace traces space sensor station")
FREQUENCIES = _names("frequency frequencies freq freqs")

RATE = _names(
    "samplerate samplingrate samplingfrequency samplefrequency samplingfreq samplefreq fs fsamp "
    "sfreq srate outputdatarate acquisitionsamplerate acquisitionfrequency rate"
)
PERIOD = _names(
    "dt deltat timestep timesamplinginterval sampleinterval samplinginterval sampleperiod "
    "samplingperiod timeinterval wfincrement"
)
START = _names(
    "starttime begintime timestart t0 tstart startdatetime starttimestamp acquisitionstarttime "
    "partstarttime wfstarttime timestamp time start"
)
END = _names("endtime stoptime partendtime acquisitionendtime")
DATE = _names("startdate date")
ZONE = _names("timezone tz utcoffset")
FIRST_DEPTH = _names(
    "firstdepth startdepth depthstart startdistance distancestart firstdistance startposition x0 z0"
)
SPACING = _names(
    "channelspacing dx dz deltax spatialsamplinginterval spatialsampling spatialinterval "
    "depthstep distancestep channelinterval spacing"
)
LENGTH_UNIT = _names(
    "depthunits depthunit distanceunits distanceunit lengthunits lengthunit spatialunits"
)
FIRST_CHANNEL = _names("startchannel firstchannel channelstart startlocusindex")
TIME_COUNT = _names("nt nsamples numsamples nsmpl npts ntime")
CHANNEL_COUNT = _names("nx nch nchannels numchannels nchan nchnl numberofchannels numberofloci")
DIMENSIONS = _names("dims dimensions dimensionnames dasdimensions arraydimensions axes")
CONTENTS = _names("quantity datatype dataproduct rawdescription domain longname standardname")
UNITS = _names("units unit dataunits dataunit rawdataunit unitofmeasure")
DECIMATION = _names("decimation decimationfactor timedecimation downsample downsamplefactor")
MISSING = _names("missingvalue fillvalue nodata nodatavalue nullvalue")
GAUGE_LENGTH = _names("gaugelength gl")
