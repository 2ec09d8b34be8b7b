variables:
  ECEF_X ECEF_Y ECEF_Z: [float report_number, {_FillValue: -1.0e+31, units: m}]
