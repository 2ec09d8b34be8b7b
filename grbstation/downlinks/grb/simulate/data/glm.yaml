# Table 7.2.1.6.2 of the GRB users' guide, with the units and scales of NOAA's later files.
include: [common, earth_view]
dimensions:
  number_of_flashes: unlimited
  number_of_groups: unlimited
  number_of_events: unlimited
  number_of_field_of_view_bounds: 2
  number_of_wavelength_bounds: 2
attributes:
  title: "GLM L2 Lightning Detections: Events, Groups, and Flashes"
  instrument_type: GOES-R Series Geostationary Lightning Mapper
  featureType: point
  cdm_data_type: Point
  spatial_resolution: 8km at nadir
  processing_level: National Aeronautics and Space Administration (NASA) L2
  iso_series_metadata_id: f5816f53-fd6d-11e3-a3ac-0800200c9a66
variables:
  event_id event_parent_group_id: [int number_of_events, {_Unsigned: "true", units: "1"}]
  event_time_offset: [short number_of_events, &time {standard_name: time, _Unsigned: "true",
    scale_factor: 0.0003814756, add_offset: -5}]
  event_lat: [short number_of_events, {standard_name: latitude, _Unsigned: "true", scale_factor: 0.00203128,
    add_offset: -66.56, units: degrees_north}]
  event_lon: [short number_of_events, {standard_name: longitude, _Unsigned: "true", scale_factor: 0.00203128,
    units: degrees_east}]
  event_energy: [short number_of_events, &energy {_Unsigned: "true", _FillValue: 65535, scale_factor: 1.9024e-17,
    add_offset: 2.8515e-16, units: J,
    coordinates: event_parent_group_id event_id lightning_wavelength event_time_offset event_lat event_lon}]
  group_id: [int number_of_groups, {_Unsigned: "true", units: "1"}]
  group_parent_flash_id: [short number_of_groups, {_Unsigned: "true", units: "1"}]
  group_time_offset group_frame_time_offset: [short number_of_groups, *time]
  group_lat: [float number_of_groups, {standard_name: latitude, units: degrees_north}]
  group_lon: [float number_of_groups, {standard_name: longitude, units: degrees_east}]
  group_area: [short number_of_groups, &area {_Unsigned: "true", _FillValue: 65535, valid_range: [0, 65530],
    scale_factor: 152601.9, add_offset: 0, units: m2}]
  group_energy: [short number_of_groups, {<<: *energy, scale_factor: 9.9988e-17,
    coordinates: group_parent_flash_id group_id lightning_wavelength group_time_offset group_lat group_lon}]
  group_quality_flag: [short number_of_groups, &flag {standard_name: status_flag, _Unsigned: "true", _FillValue: 65535,
    valid_range: [0, 5], flag_values: [0, 1, 3, 5], number_of_qf_values: [byte, 4], units: "1"}]
  flash_id: [short number_of_flashes, {_Unsigned: "true", units: "1"}]
  ? flash_time_offset_of_first_event flash_time_offset_of_last_event flash_frame_time_offset_of_first_event
    flash_frame_time_offset_of_last_event
  : [short number_of_flashes, *time]
  flash_lat: [float number_of_flashes, {standard_name: latitude, units: degrees_north}]
  flash_lon: [float number_of_flashes, {standard_name: longitude, units: degrees_east}]
  flash_area: [short number_of_flashes, *area]
  flash_energy: [short number_of_flashes, {<<: *energy, scale_factor: 9.99996e-16, coordinates: flash_id
    lightning_wavelength flash_time_offset_of_first_event flash_time_offset_of_last_event flash_lat flash_lon}]
  flash_quality_flag: [short number_of_flashes, *flag]
  product_time: [double, {standard_name: time, units: J2000, axis: T, bounds: product_time_bounds}]
  product_time_bounds: [double number_of_time_bounds, {}]
  lightning_wavelength: [float, {units: nm, bounds: lightning_wavelength_bounds, values: 777.37}]
  lightning_wavelength_bounds: [float number_of_wavelength_bounds, {values: [776.87, 777.87]}]
  group_time_threshold: [float, {units: s, values: 0}]
  flash_time_threshold: [float, {units: s, values: 3.33}]
  lat_field_of_view: [float, {units: degrees_north, bounds: lat_field_of_view_bounds, values: 0}]
  lat_field_of_view_bounds: [float number_of_field_of_view_bounds, {values: [66.56, -66.56]}]
  lon_field_of_view: [float, {units: degrees_east, bounds: lon_field_of_view_bounds}]
  lon_field_of_view_bounds: [float number_of_field_of_view_bounds, {}]
  goes_lat_lon_projection: [int, {grid_mapping_name: latitude_longitude, semi_major_axis: [double, 6378137],
    semi_minor_axis: [double, 6356752.31414], longitude_of_prime_meridian: [double, 0]}]
  event_count group_count flash_count: [int, {_FillValue: -1, valid_range: [1, 630000], units: count}]
  percent_navigated_L1b_events: [float, {_FillValue: -999.0, units: percent, values: 1}]
