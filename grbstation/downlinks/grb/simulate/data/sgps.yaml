# Table 7.5.4.5.2 of the GRB users' guide.
include: [common, reports, position, attitude]
dimensions:
  energy_T1: 6
  energy_T2: 2
  energy_T3: 5
  sensor_unit: 2
  channel: 3
  sensor_unit_str_len: 6
  energy_T1_str_len: 25
  energy_T2_str_len: 22
  energy_T3_str_len: 26
  channel_str_len: 16
  temperature_number: 4
attributes:
  title: "SEISS SGPS L1b Solar and Galactic Protons"
  instrument_type: "GOES-R Series SEISS Solar and Galactic Proton Sensor"
  cdm_data_type: "Point"
  iso_series_metadata_id: "67e28dc8-4a39-11e4-9e35-164230d1df67"
variables:
  L1a_SciData_TimeStamp: [double report_number sensor_unit, {_FillValue: -1.0e+31, units: J2000}]
  sensor_unit_label: [char sensor_unit sensor_unit_str_len, {values: "SGPS-X SGPS+X"}]
  ? energy_T1_label
  : [char energy_T1 energy_T1_str_len, {values: "EnergyBand-P1:1-1.9MeV EnergyBand-P2A:1.9-2.3MeV
    EnergyBand-P2B:2.3-3.4MeV EnergyBand-P3:3.4-6.5MeV EnergyBand-P4:6.5-12MeV EnergyBand-P5:12-25MeV"}]
  energy_T2_label: [char energy_T2 energy_T2_str_len, {values: "EnergyBand-P6:25-40MeV EnergyBand-P7:40-80MeV"}]
  ? energy_T3_label
  : [char energy_T3 energy_T3_str_len, {values: "EnergyBand-P8AF:83-99MeV EnergyBand-P8BF:99-118MeV
    EnergyBand-P8CF:118-150MeV EnergyBand-P9F:150-275MeV EnergyBand-P10:275-500MeV"}]
  ? Diff31_logic_channel_label
  : [char channel channel_str_len, {values: "D3-D1_Logic:P7 D3-D1_Logic:P8CF D3-D1_Logic:P9F"}]
  ? T1_DifferentialProtonFluxes T1_DifferentialProtonFluxUncertainties
  : [float report_number sensor_unit energy_T1, {_FillValue: -1.0e+31, units: cm-2 sr-1 s-1 keV-1}]
  T1_DifferentialProtonFluxDQFs: [ubyte report_number sensor_unit energy_T1, {_FillValue: 255, units: "1"}]
  ? T2_DifferentialProtonFluxes T2_DifferentialProtonFluxUncertainties
  : [float report_number sensor_unit energy_T2, {_FillValue: -1.0e+31, units: cm-2 sr-1 s-1 keV-1}]
  T2_DifferentialProtonFluxDQFs: [ubyte report_number sensor_unit energy_T2, {_FillValue: 255, units: "1"}]
  ? T3_DifferentialProtonFluxes T3_DifferentialProtonFluxUncertainties
  : [float report_number sensor_unit energy_T3, {_FillValue: -1.0e+31, units: cm-2 sr-1 s-1 keV-1}]
  T3_DifferentialProtonFluxDQFs: [ubyte report_number sensor_unit energy_T3, {_FillValue: 255, units: "1"}]
  ? T3P11_IntegralProtonFlux T3P11_IntegralProtonFluxUncertainties
  : [float report_number sensor_unit, {_FillValue: -1.0e+31, units: cm-2 sr-1 s-1}]
  ? T3P11_IntegralProtonFluxDQFs L1a_EngData_Flag L1a_SciData_Flag Instrument_Mode Instrument_Serial_Number
  : [ubyte report_number sensor_unit, {_FillValue: 255, units: "1"}]
  L1b_Processing_Flag yaw_flip_flag eclipse_flag: [ubyte report_number, {_FillValue: 255, units: "1"}]
  N_blocks: [ubyte report_number sensor_unit, {_FillValue: 0, units: count}]
  Diff31_Logic_Flags: [ubyte report_number sensor_unit channel, {_FillValue: 255, units: "1"}]
  sgps_telemetry_time: [double report_number sensor_unit, {_FillValue: -1.0e+31, units: J2000}]
  sgps_sensor_temperature: [float report_number sensor_unit temperature_number, {_FillValue: -1.0e+31, units: K}]
