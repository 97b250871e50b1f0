"""Small lines in each of the formats."""

# Kilometre 124 is 1100 m long, and at km 126.5 the count jumps to 140.
POSTS = [(0, 123), (1000, 124), (2100, 125), (3600, 126.5), (3600, 140), (5600, 142)]
BREAKS = "km,length_m,km_before,km_after\n124,1100,,\n,,126.5,140\n"
PAIRS = "position_m,km\n" + "".join(f"{x},{km}\n" for x, km in POSTS)
PROFILE = "km_start,km_end,grade,speed\n123,125,4,80\n125,126.5,-3,80\n140,142,0,80\n"

TRACK = {
    "stops": {"unit": "km", "values": [0, 1.5, 4]},
    "speed limits": {"units": {"position": "m", "velocity": "m/s"}, "values": [[0, 20], [2400, 10]]},
    "gradients": {"units": {"position": "km", "slope": "percent"}, "values": [[0, 0], [0.8, 0.5]]},
    "curvatures": {
        "units": {"position": "m", "radius at start": "m", "radius at end": "m"},
        "values": [[0, "infinity", -500], [100, -500, -500], [300, "infinity", "infinity"]],
    },
}
SAME = "position_m,grade,speed\n0,0,80\n800,5,80\n2400,5,60\n4000,,\n"
OLD_PATH = """schema_version: "2022.05"
paths:
  - name: Branch
    points_of_interest: [[900, signal, front]]
    characteristic_sections: [[0, 80, 0], [800, 80, 5], [2400, 60, 5], [4000, 60, 0]]
"""
NEW_PATH = """schema_version: "2024.07"
paths:
  - id: falling
    characteristic_sections:
      - {position: 9000, speed: 80}
      - {position: 8200, resistance: 5}
      - {position: 6600, speed: 60}
      - {position: 5000, speed: 60}
"""
JOURNEY = """<JourneyProfile xmlns="urn:example">
<SegmentProfileReference SP_ID="a">
  <TimingPointConstraints TP_StopSkipPass="Stopping_Point"><TimingPointReference><TP_ID_Reference TP_ID="1"/>
    </TimingPointReference><StoppingPointDepartureDetails departureTime="2024-03-01T23:58:00Z"/>
  </TimingPointConstraints>
  <TimingPointConstraints TP_StopSkipPass="Stopping_Point" TP_latestArrivalTime="2024-03-02T00:01:00Z">
    <TimingPointReference><TP_ID_Reference TP_ID="2"/></TimingPointReference></TimingPointConstraints>
  <TemporaryConstraints startLocation="500"><AdditionalSpeedRestriction ASR_Speed="36"/></TemporaryConstraints>
</SegmentProfileReference>
<SegmentProfileReference SP_ID="b" SP_Direction="Reverse">
  <TimingPointConstraints TP_StopSkipPass="Stopping_Point"><TimingPointReference><TP_ID_Reference TP_ID="2"/>
    </TimingPointReference><StoppingPointDepartureDetails departureTime="2024-03-02T00:02:00Z"/>
  </TimingPointConstraints>
  <TimingPointConstraints TP_StopSkipPass="Stopping_Point" TP_PlannedLatestArrivalTime="2024-03-02T00:07:00Z">
    <TimingPointReference><TP_ID_Reference TP_ID="3"/></TimingPointReference></TimingPointConstraints>
</SegmentProfileReference></JourneyProfile>"""
SEGMENTS = """<Reply><SegmentProfile SP_ID="b" SP_Length="3000">
  <SP_Points><TimingPoint TP_ID="3" location="0"><TP_Name name="C"/></TimingPoint>
    <TimingPoint TP_ID="2" location="3000"><TP_Name name="B"/></TimingPoint></SP_Points>
  <SP_Areas><Tunnel startLocation="100" endLocation="300"/></SP_Areas>
  <SP_Characteristics><StaticSpeedProfile><StaticSpeedProfileStart SSP_Speed="60"/>
    <StaticSpeedProfileChange location="1600" SSP_Speed="80"/></StaticSpeedProfile>
  <Gradient><GradientStart gradientValue="5" gradientDirection="Downhill"/></Gradient>
  <CurrentLimitation><CurrentLimitationStart maxCurValue="900"/>
    <CurrentLimitationChange location="1000" maxCurValue="0"/>
    <CurrentLimitationChange location="1100" maxCurValue="900"/></CurrentLimitation></SP_Characteristics>
</SegmentProfile><SegmentProfile SP_ID="a" SP_Length="1000">
  <SP_Points><TimingPoint TP_ID="1" location="0"><TP_Name name="A"/></TimingPoint>
    <TimingPoint TP_ID="2" location="1000"><TP_Name name="B"/></TimingPoint></SP_Points>
  <SP_Characteristics><StaticSpeedProfile><StaticSpeedProfileStart SSP_Speed="99"/>
    <StaticSpeedProfileChange location="0" SSP_Speed="80"/></StaticSpeedProfile>
  <GradientAverage><GradientAverageStart gradientValue="0" gradientDirection="Uphill"/>
    <GradientAverageChange location="800" gradientValue="5" gradientDirection="Uphill"/></GradientAverage>
  </SP_Characteristics><SP_ContextInformation>
  <KilometreReferencePoint location="0"><KM_Reference kmRef="66.2"/></KilometreReferencePoint>
  <KilometreReferencePoint location="200"><KM_Reference kmRef="66"/></KilometreReferencePoint>
</SP_ContextInformation></SegmentProfile></Reply>"""
