# Table 7.6.1.5.2 of the GRB users' guide.
include: [common, reports, position]
dimensions:
  number_samples_per_report: 10
  number_of_sensors: 2
  coordinate: 3
  sensor_str_len: 20
  coordinate_str_len: 1
attributes:
  title: "Magnetometer L1b Geomagnetic Field"
  instrument_type: "GOES-R Series Magnetometer"
  cdm_data_type: "Point"
  iso_series_metadata_id: "f5816f50-fd6d-11e3-a3ac-0800200c9a66"
variables:
  ? attitude_quat_Q0 attitude_quat_Q1 attitude_quat_Q2 attitude_quat_Q3 orbit_quat_Q0 orbit_quat_Q1 orbit_quat_Q2
    orbit_quat_Q3
  : [double report_number, {_FillValue: -1.0e+31, units: "1"}]
  IB_time OB_time: [double report_number number_samples_per_report, {_FillValue: -999.0, units: J2000}]
  quat_timestamp: [double report_number, {_FillValue: -999.0, units: J2000}]
  sensor_label: [char number_of_sensors sensor_str_len, {values: "InboardMagnetometer OutboardMagnetometer"}]
  coordinate_label: [char coordinate coordinate_str_len, {values: "x y z"}]
  ? IB_data_uncorrected OB_data_uncorrected IB_mag_ACRF_uncorrected OB_mag_ACRF_uncorrected IB_mag_BRF_uncorrected
    OB_mag_BRF_uncorrected IB_mag_ECI_uncorrected OB_mag_ECI_uncorrected IB_mag_EPN_uncorrected
    OB_mag_EPN_uncorrected amb_mag_BRF_uncorrected amb_mag_ECI_uncorrected amb_mag_EPN_uncorrected IB_data OB_data
    IB_mag_ACRF OB_mag_ACRF IB_mag_BRF OB_mag_BRF IB_mag_ECI OB_mag_ECI IB_mag_EPN OB_mag_EPN amb_mag_BRF
    amb_mag_ECI amb_mag_EPN
  : [float report_number number_samples_per_report coordinate, {_FillValue: -999.0, units: nT}]
  ? total_mag_ACRF_uncorrected total_mag_ACRF
  : [float report_number number_samples_per_report, {_FillValue: -999.0, units: nT}]
  DQF: [uint report_number number_samples_per_report, {_FillValue: 4294967295, units: "1"}]
  IB_status OB_status: [ushort report_number number_samples_per_report, {_FillValue: 65535, units: "1"}]
  Instrument_ID: [ubyte report_number number_of_sensors, {_FillValue: 255, units: "1"}]
  yaw_flip eclipse_flag: [ubyte report_number, {_FillValue: 255, units: "1"}]
