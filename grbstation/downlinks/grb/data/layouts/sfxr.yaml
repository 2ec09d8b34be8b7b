# EXIS X-ray report: table 7.4.2.5.1 of the GRB users' guide, with names as the metadata spells them.
version: 1
record: sfxr
bytes: 271
dimensions:
  sps_measurement_count: 4
  solar_array_current_channel_index: 4
fields:
  - {name: irradiance_xrsa1, type: float}
  - {name: irradiance_xrsa2, type: float}
  - {name: primary_xrsa, type: ubyte}
  - {name: irradiance_xrsb1, type: float}
  - {name: irradiance_xrsb2, type: float}
  - {name: primary_xrsb, type: ubyte}
  - {name: xrs_ratio, type: float}
  - {name: corrected_current_xrsa_1, type: float}
  - {name: corrected_current_xrsa_2, type: float}
  - {name: corrected_current_xrsa_3, type: float}
  - {name: corrected_current_xrsa_4, type: float}
  - {name: corrected_current_xrsb_1, type: float}
  - {name: corrected_current_xrsb_2, type: float}
  - {name: corrected_current_xrsb_3, type: float}
  - {name: corrected_current_xrsb_4, type: float}
  - {name: dispersion_angle, type: float}
  - {name: crossdispersion_angle, type: float}
  - {name: sc_power_side, type: ubyte}
  - {name: exis_flight_model, type: ubyte}
  - {name: exis_configuration_id, type: ushort}
  - {name: xrs_runctrlmd, type: ubyte}
  - {name: integration_time, type: float}
  - {name: exs_sl_pwr_ena, type: ubyte}
  - {name: asic1_temperature, type: float}
  - {name: asic2_temperature, type: float}
  - {name: invalid_flags, type: ubyte}
  - {name: xrs_det_chg, type: uint}
  - {name: xrs_mode, type: ubyte}
  - {name: sps_obs_time, type: double, shape: [sps_measurement_count]}
  - {name: sps_int_time, type: float, shape: [sps_measurement_count]}
  - {name: sps_temperature, type: float, shape: [sps_measurement_count]}
  - {name: sps_det_chg, type: uint, shape: [sps_measurement_count]}
  - {name: num_angle_pairs, type: ushort}
  - {name: yaw_flip_flag, type: ubyte}
  - {name: au_factor, type: float}
  - {name: quality_flags, type: uint}
  - {name: time, type: double}
  - {name: packet_count, type: uint}
  - {name: fov_unknown, type: ubyte}
  - {name: fov_eclipse, type: ubyte}
  - {name: fov_lunar_transit, type: ubyte}
  - {name: fov_planet_transit, type: ubyte}
  - {name: fov_off_point, type: ubyte}
  - {name: quaternion_Q0, type: float}
  - {name: quaternion_Q1, type: float}
  - {name: quaternion_Q2, type: float}
  - {name: quaternion_Q3, type: float}
  - {name: ecef_X, type: float}
  - {name: ecef_Y, type: float}
  - {name: ecef_Z, type: float}
  - {name: solar_array_current, type: ushort, shape: [solar_array_current_channel_index]}
  - {name: SC_eclipse_flag, type: ubyte}
