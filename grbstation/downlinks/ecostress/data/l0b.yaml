# The datasets of L0B (JPL D-94650, table 4-1), with the names and types that JPL's Level 1 code reads.
# `from` is a field of packets.yaml, or a list of them. /flex/bip, the pixels, is written apart.
version: 1

flex:
  /flex/id_line: {type: u4, from: LineIDs, units: counts, long_name: Mirror encoder of each focal plane}
  /flex/id_packet: {type: u4, from: PacketID, long_name: Packet ID}
  /flex/state: {type: u4, from: InstrState, long_name: Instrument state}
  /flex/time_fsw: {type: f8, from: FSWTimestamp, units: GPS seconds, long_name: When the packet was recorded}
  /flex/time_sync_fpie: {type: u8, from: FPIETimestamp, units: microseconds, long_name: FPIE clock at the first focal plane}
  /flex/time_sync_fsw: {type: u8, from: FPIEAtFSWCorr, units: microseconds, long_name: FPIE clock at time_fsw}

status:
  /hk/status/temperature:
    type: u2
    from:
      - [AnalogsTemp_BB_COLD_1, AnalogsTemp_BB_COLD_2, AnalogsTemp_BB_COLD_3, AnalogsTemp_BB_COLD_4, AnalogsTemp_BB_COLD_5]
      - [AnalogsTemp_BB_HOT_1, AnalogsTemp_BB_HOT_2, AnalogsTemp_BB_HOT_3, AnalogsTemp_BB_HOT_4, AnalogsTemp_BB_HOT_5]
    units: DN
    long_name: Sensors of the cold and the hot blackbody
  /hk/status/time: {type: f8, from: AnalogsSampleTime, units: GPS seconds, long_name: When the sensors were read}
  /hk/status/time_fsw: {type: f8, from: HAndSProductTime, units: GPS seconds, long_name: When the packet was recorded}
  /hk/status/mode/dpuio: {type: u1, from: CoreDPUIOMode, long_name: DPUIO mode}
  /hk/status/mode/op: {type: u4, from: CoreCurrentOpMode, long_name: Operating mode}
  /hk/status/motor/bb1: {type: u4, from: MotorBB1PosCounts, units: counts, long_name: Position of blackbody 1}
  /hk/status/motor/bb2: {type: u4, from: MotorBB2PosCounts, units: counts, long_name: Position of blackbody 2}
  /hk/status/motor/mode: {type: u4, from: MotorMode, long_name: Motor mode}
  /hk/status/motor/position:
    {type: u4, from: [MotorPos1, MotorPos2, MotorPos3, MotorPos4, MotorPos5], units: counts, long_name: Last positions}
  /hk/status/motor/pstate: {type: u1, from: MotorV5ProgrammingState, long_name: Programming state}
  /hk/status/motor/rate:
    {type: u4, from: [MotorRate1, MotorRate2, MotorRate3, MotorRate4, MotorRate5], units: counts/second, long_name: Last rates}
  /hk/status/motor/sun_safe: {type: u4, from: MotorSunSafePosCounts, units: counts, long_name: Sun-safe position}
  /hk/status/motor/time:
    type: f8
    from: [MotorPos1Time, MotorPos2Time, MotorPos3Time, MotorPos4Time, MotorPos5Time]
    units: GPS seconds
    long_name: Times of the last positions
  /hk/status/motor/wait: {type: u1, from: MotorWaitingForMove, long_name: Moving toward a position}
  /hk/status/motor/last/register: {type: u1, from: MotorLastReadReg, long_name: Last register read}
  /hk/status/motor/last/value: {type: u4, from: MotorLastReadValue, long_name: Last value read}

empty:  # no public source says where in a BAD packet these are
  /hk/bad/hr/attitude: {type: f4, shape: [4], long_name: Attitude quaternion}
  /hk/bad/hr/position: {type: f4, shape: [3], units: feet, long_name: Position}
  /hk/bad/hr/velocity: {type: f4, shape: [3], units: feet/second, long_name: Velocity}
  /hk/bad/hr/time: {type: f8, shape: [], units: GPS seconds, long_name: When the sample was taken}
  /hk/bad/hr/time_fsw: {type: f8, shape: [], units: GPS seconds, long_name: When the packet was recorded}

modes:
  /hk/status/mode/op: {0: DECONTAMINATION, 1: SAFEHOLD, 2: IDLE, 3: SCANNING, 4: SCIENCE}
  /hk/status/mode/dpuio:
    {0: DPUIO_IDLE, 1: RECEIVE_FPIE_DATA, 0x10: STAGE_WITH_COMPRESS, 0x20: STAGE_WITHOUT_COMPRESS, 0x80: TRANSMIT}
  /hk/status/motor/mode: {0: STOPPED, 1: SPINNING, 2: BLACKBODY_1, 3: BLACKBODY_2, 4: SUNSAFE, 5: MANUAL}
