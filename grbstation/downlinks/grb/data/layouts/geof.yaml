# Magnetometer report: table 7.6.1.5.1 of the GRB users' guide, with names as the metadata spells them.
version: 1
record: geof
bytes: 4016
dimensions:
  number_samples_per_report: 10
  coordinate: 3
  number_of_sensors: 2
  solar_array_current_channel_index: 4
fields:
  - {name: IB_data_uncorrected, type: float, shape: [number_samples_per_report, coordinate]}
  - {name: OB_data_uncorrected, type: float, shape: [number_samples_per_report, coordinate]}
  - {name: IB_mag_ACRF_uncorrected, type: float, shape: [number_samples_per_report, coordinate]}
  - {name: OB_mag_ACRF_uncorrected, type: float, shape: [number_samples_per_report, coordinate]}
  - {name: IB_mag_BRF_uncorrected, type: float, shape: [number_samples_per_report, coordinate]}
  - {name: OB_mag_BRF_uncorrected, type: float, shape: [number_samples_per_report, coordinate]}
  - {name: IB_mag_ECI_uncorrected, type: float, shape: [number_samples_per_report, coordinate]}
  - {name: OB_mag_ECI_uncorrected, type: float, shape: [number_samples_per_report, coordinate]}
  - {name: IB_mag_EPN_uncorrected, type: float, shape: [number_samples_per_report, coordinate]}
  - {name: OB_mag_EPN_uncorrected, type: float, shape: [number_samples_per_report, coordinate]}
  - {name: total_mag_ACRF_uncorrected, type: float, shape: [number_samples_per_report]}
  - {name: amb_mag_BRF_uncorrected, type: float, shape: [number_samples_per_report, coordinate]}
  - {name: amb_mag_ECI_uncorrected, type: float, shape: [number_samples_per_report, coordinate]}
  - {name: amb_mag_EPN_uncorrected, type: float, shape: [number_samples_per_report, coordinate]}
  - {name: IB_data, type: float, shape: [number_samples_per_report, coordinate]}
  - {name: OB_data, type: float, shape: [number_samples_per_report, coordinate]}
  - {name: IB_mag_ACRF, type: float, shape: [number_samples_per_report, coordinate]}
  - {name: OB_mag_ACRF, type: float, shape: [number_samples_per_report, coordinate]}
  - {name: IB_mag_BRF, type: float, shape: [number_samples_per_report, coordinate]}
  - {name: OB_mag_BRF, type: float, shape: [number_samples_per_report, coordinate]}
  - {name: IB_mag_ECI, type: float, shape: [number_samples_per_report, coordinate]}
  - {name: OB_mag_ECI, type: float, shape: [number_samples_per_report, coordinate]}
  - {name: IB_mag_EPN, type: float, shape: [number_samples_per_report, coordinate]}
  - {name: OB_mag_EPN, type: float, shape: [number_samples_per_report, coordinate]}
  - {name: total_mag_ACRF, type: float, shape: [number_samples_per_report]}
  - {name: amb_mag_BRF, type: float, shape: [number_samples_per_report, coordinate]}
  - {name: amb_mag_ECI, type: float, shape: [number_samples_per_report, coordinate]}
  - {name: amb_mag_EPN, type: float, shape: [number_samples_per_report, coordinate]}
  - {name: DQF, type: uint, shape: [number_samples_per_report]}
  - {name: IB_status, type: ushort, shape: [number_samples_per_report]}
  - {name: OB_status, type: ushort, shape: [number_samples_per_report]}
  - {name: Instrument_ID, type: ubyte, shape: [number_of_sensors], control: false}
  - {name: yaw_flip, type: ubyte}
  - {name: eclipse_flag, type: ubyte}
  - {name: IB_time, type: double, shape: [number_samples_per_report]}
  - {name: OB_time, type: double, shape: [number_samples_per_report]}
  - {name: attitude_quat_Q0, type: double}
  - {name: attitude_quat_Q1, type: double}
  - {name: attitude_quat_Q2, type: double}
  - {name: attitude_quat_Q3, type: double}
  - {name: ECEF_X, type: float}
  - {name: ECEF_Y, type: float}
  - {name: ECEF_Z, type: float}
  - {name: orbit_quat_Q0, type: double}
  - {name: orbit_quat_Q1, type: double}
  - {name: orbit_quat_Q2, type: double}
  - {name: orbit_quat_Q3, type: double}
  - {name: quat_timestamp, type: double}
  - {name: solar_array_current, type: ushort, shape: [solar_array_current_channel_index]}
