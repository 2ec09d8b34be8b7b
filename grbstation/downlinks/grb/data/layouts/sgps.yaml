# SEISS solar and galactic protons report: table 7.5.4.5.1 of the GRB users' guide, with names as the metadata spells them.
# The guide gives T3P11_IntegralProtonFluxUncertainties 16 bytes; on air it has 8, and later offsets are 8 less.
version: 1
record: sgps
bytes: 635
dimensions:
  sensor_unit: 2
  energy_T1: 6
  energy_T2: 2
  energy_T3: 5
  channel: 3
  solar_array_current_channel_index: 4
  temperature_number: 4
fields:
  - {name: T1_DifferentialProtonFluxes, type: float, shape: [sensor_unit, energy_T1]}
  - {name: T1_DifferentialProtonFluxUncertainties, type: float, shape: [sensor_unit, energy_T1]}
  - {name: T1_DifferentialProtonFluxDQFs, type: ubyte, shape: [sensor_unit, energy_T1]}
  - {name: T2_DifferentialProtonFluxes, type: float, shape: [sensor_unit, energy_T2]}
  - {name: T2_DifferentialProtonFluxUncertainties, type: float, shape: [sensor_unit, energy_T2]}
  - {name: T2_DifferentialProtonFluxDQFs, type: ubyte, shape: [sensor_unit, energy_T2]}
  - {name: T3_DifferentialProtonFluxes, type: float, shape: [sensor_unit, energy_T3]}
  - {name: T3_DifferentialProtonFluxUncertainties, type: float, shape: [sensor_unit, energy_T3]}
  - {name: T3_DifferentialProtonFluxDQFs, type: ubyte, shape: [sensor_unit, energy_T3]}
  - {name: T3P11_IntegralProtonFlux, type: float, shape: [sensor_unit]}
  - {name: T3P11_IntegralProtonFluxUncertainties, type: float, shape: [sensor_unit]}
  - {name: T3P11_IntegralProtonFluxDQFs, type: ubyte, shape: [sensor_unit]}
  - {name: L1a_EngData_Flag, type: ubyte, shape: [sensor_unit]}
  - {name: L1a_SciData_Flag, type: ubyte, shape: [sensor_unit]}
  - {name: L1b_Processing_Flag, type: ubyte}
  - {name: N_blocks, type: ubyte, shape: [sensor_unit]}
  - {name: Instrument_Mode, type: ubyte, shape: [sensor_unit]}
  - {name: Instrument_Serial_Number, type: ubyte, shape: [sensor_unit]}
  - {name: Diff31_Logic_Flags, type: ubyte, shape: [sensor_unit, channel]}
  - {name: L1a_SciData_TimeStamp, type: double, shape: [sensor_unit]}
  - {name: quaternion_Q0, type: float}
  - {name: quaternion_Q1, type: float}
  - {name: quaternion_Q2, type: float}
  - {name: quaternion_Q3, type: float}
  - {name: ECEF_X, type: float}
  - {name: ECEF_Y, type: float}
  - {name: ECEF_Z, type: float}
  - {name: yaw_flip_flag, type: ubyte}
  - {name: eclipse_flag, type: ubyte}
  - {name: solar_array_current, type: ushort, shape: [solar_array_current_channel_index]}
  - {name: sgps_telemetry_time, type: double, shape: [sensor_unit]}
  - {name: sgps_sensor_temperature, type: float, shape: [sensor_unit, temperature_number]}
