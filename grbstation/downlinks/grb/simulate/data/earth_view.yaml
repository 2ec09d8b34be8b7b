# What the ABI and GLM products share.
dimensions:
  number_of_time_bounds: 2
variables:
  nominal_satellite_subpoint_lat: [float, {_FillValue: -999.0, standard_name: latitude, units: degrees_north, values: 0}]
  nominal_satellite_subpoint_lon: [float, {_FillValue: -999.0, standard_name: longitude, units: degrees_east}]
  nominal_satellite_height: [float, {_FillValue: -999.0, units: km, values: 35786.023}]
  yaw_flip_flag: [byte, {_Unsigned: "true", _FillValue: 255, units: "1", values: 0}]
  percent_uncorrectable_L0_errors: [float, {_FillValue: -999.0, valid_range: [0, 1], units: percent, values: 0}]
  processing_parm_version_container: [int, {}]
  algorithm_product_version_container: [int, {product_version: v01r00}]
