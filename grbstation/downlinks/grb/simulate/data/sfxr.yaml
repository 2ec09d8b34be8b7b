# Table 7.4.2.5.2 of the GRB users' guide.
include: [common, reports, attitude]
dimensions:
  sps_measurement_count: 4
attributes:
  title: "EXIS XRS L1b Solar Flux: X-Ray"
  instrument_type: "GOES-R Series EXIS X-Ray Sensor"
  cdm_data_type: "Point"
  iso_series_metadata_id: "f7087581-e5a8-11e3-ac10-0800200c9a66"
variables:
  ecef_X ecef_Y ecef_Z: [float report_number, {_FillValue: -1.0e+31, units: m}]
  time: [double report_number, {_FillValue: -999.0, units: J2000}]
  ? irradiance_xrsa1 irradiance_xrsa2 irradiance_xrsb1 irradiance_xrsb2
  : [float report_number, {_FillValue: -999.0, units: W m-2}]
  ? primary_xrsa primary_xrsb sc_power_side xrs_runctrlmd exs_sl_pwr_ena invalid_flags xrs_mode yaw_flip_flag
    fov_unknown fov_eclipse fov_lunar_transit fov_planet_transit fov_off_point SC_eclipse_flag
  : [ubyte report_number, {_FillValue: 255, units: "1"}]
  xrs_ratio: [float report_number, {_FillValue: -999.0, units: "1"}]
  ? corrected_current_xrsa_1 corrected_current_xrsa_2 corrected_current_xrsa_3 corrected_current_xrsa_4
    corrected_current_xrsb_1 corrected_current_xrsb_2 corrected_current_xrsb_3 corrected_current_xrsb_4
  : [float report_number, {_FillValue: -999.0, units: A}]
  dispersion_angle crossdispersion_angle: [float report_number, {_FillValue: -999.0, units: degree}]
  exis_flight_model: [ubyte report_number, {_FillValue: 0, units: "1"}]
  exis_configuration_id: [ushort report_number, {_FillValue: 65535, units: "1"}]
  integration_time: [float report_number, {_FillValue: 0.0, units: s}]
  asic1_temperature asic2_temperature: [float report_number, {_FillValue: -999.0, units: degrees_C}]
  xrs_det_chg packet_count: [uint report_number, {_FillValue: 4294967295, units: count}]
  sps_obs_time: [double report_number sps_measurement_count, {_FillValue: -999.0, units: J2000}]
  sps_int_time: [float report_number sps_measurement_count, {_FillValue: 0.0, units: s}]
  sps_temperature: [float report_number sps_measurement_count, {_FillValue: -999.0, units: degrees_C}]
  sps_det_chg: [uint report_number sps_measurement_count, {_FillValue: 4294967295, units: count}]
  num_angle_pairs: [ushort report_number, {_FillValue: 65535, units: count}]
  au_factor: [float report_number, {_FillValue: 0.0, units: "1"}]
  quality_flags: [uint report_number, {_FillValue: 4294967295, units: "1"}]
  SPP_to_Sun_roll_angle: [float, {_FillValue: -999.0, units: degree}]
  SPP_roll_angle_time: [double, {_FillValue: -999.0, units: J2000}]
