variables:
  quaternion_Q0 quaternion_Q1 quaternion_Q2 quaternion_Q3: [float report_number, {_FillValue: -1.0e+31, units: "1"}]
