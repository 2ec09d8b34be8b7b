# What the EXIS, SEISS and magnetometer products share.
dimensions:
  report_number: unlimited
  number_of_time_bounds: 2
  solar_array_current_channel_index: 4
  solar_array_mnemonic_str_len: 25
variables:
  product_time: [double number_of_time_bounds, {_FillValue: -999.0, units: J2000}]
  solar_array_current: [ushort report_number solar_array_current_channel_index, {_FillValue: 65535, units: count}]
  ? solar_array_current_channel_index_label
  : [char solar_array_current_channel_index solar_array_mnemonic_str_len, {values: "EPS_SA_CHAN_1_4_RETRN_I
    EPS_SA_CHAN_5_8_RETRN_I EPS_SA_CHAN_9_12_RETRN_I EPS_SA_CHAN_13_16_RETRN_I"}]
  percent_uncorrectable_L0_errors: [float, {_FillValue: -999.0, units: percent, values: 0}]
