# Tables 7.1.3.6.2.1 and 7.1.3.6.2.2 of the GRB users' guide.
include: [common, earth_view]
dimensions:
  number_of_image_bounds: 2
  band: 1
  num_star_looks: 24
attributes:
  title: ABI L1b Radiances
  instrument_type: GOES R Series Advanced Baseline Imager
  cdm_data_type: Image
  iso_series_metadata_id: a70be540-c38b-11e0-962b-0800200c9a66
variables:
  Rad: [short y x, {long_name: ABI L1b Radiances, _Unsigned: "true", coordinates: band_id band_wavelength t y x,
    grid_mapping: goes_imager_projection, cell_methods: "t: point area: point", ancillary_variables: DQF}]
  DQF: [byte y x, {long_name: ABI L1b Radiances data quality flags, standard_name: status_flag, _Unsigned: "true",
    _FillValue: 255, valid_range: [0, 4], units: "1", coordinates: band_id band_wavelength t y x,
    grid_mapping: goes_imager_projection, flag_values: [0, 1, 2, 3, 4], number_of_qf_values: [byte, 5],
    flag_meanings: good_pixel_qf conditionally_usable_pixel_qf out_of_range_pixel_qf no_value_pixel_qf
    focal_plane_temperature_threshold_exceeded_qf}]
  t: [double, {standard_name: time, units: J2000, axis: T, bounds: time_bounds}]
  time_bounds: [double number_of_time_bounds, {}]
  y: [short y, {standard_name: projection_y_coordinate, units: rad, axis: "Y"}]
  x: [short x, {standard_name: projection_x_coordinate, units: rad, axis: X}]
  y_image: [float, {standard_name: projection_y_coordinate, units: rad, axis: "Y"}]
  x_image: [float, {standard_name: projection_x_coordinate, units: rad, axis: X}]
  y_image_bounds x_image_bounds: [float number_of_image_bounds, {units: rad}]
  goes_imager_projection: [int, {grid_mapping_name: geostationary, perspective_point_height: [double, 35786023],
    semi_major_axis: [double, 6378137], semi_minor_axis: [double, 6356752.31414], sweep_angle_axis: x,
    inverse_flattening: [double, 298.2572221], latitude_of_projection_origin: [double, 0]}]
  geospatial_lat_lon_extent: [float, {geospatial_lat_nadir: 0, geospatial_lat_units: degrees_north,
    geospatial_lon_units: degrees_east}]
  band_id: [byte band, {standard_name: sensor_band_identifier, units: "1"}]
  band_wavelength: [float band, {standard_name: sensor_band_central_radiation_wavelength, units: um}]
  esun: [float, {_FillValue: -999.0, units: W m-2 um-1}]
  kappa0: [float, {_FillValue: -999.0, units: (W m-2 um-1)-1}]
  planck_fk1: [float, {_FillValue: -999.0, units: W m-1}]
  planck_fk2 planck_bc1: [float, {_FillValue: -999.0, units: K}]
  planck_bc2: [float, {_FillValue: -999.0, units: "1"}]
  earth_sun_distance_anomaly_in_AU: [float, {_FillValue: -999.0, units: ua}]
  ? valid_pixel_count missing_pixel_count saturated_pixel_count undersaturated_pixel_count
    focal_plane_temperature_threshold_exceeded_count
  : [int, {_FillValue: -1, units: count}]
  ? min_radiance_value_of_valid_pixels max_radiance_value_of_valid_pixels mean_radiance_value_of_valid_pixels
    std_dev_radiance_value_of_valid_pixels
  : [float, {_FillValue: -999.0}]
  maximum_focal_plane_temperature: [float, {_FillValue: -999.0, units: K, values: 60}]
  ? focal_plane_temperature_threshold_increasing focal_plane_temperature_threshold_decreasing
  : [float, {_FillValue: -999.0, units: K, values: 81}]
  t_star_look: [double num_star_looks, {standard_name: time, units: J2000, axis: T}]
  band_wavelength_star_look: [float num_star_looks, {units: um}]
  star_id: [short num_star_looks, {_Unsigned: "true", _FillValue: 65535, values: 65535}]
