# EXIS extreme ultraviolet report: table 7.4.1.5.1 of the GRB users' guide, with names as the metadata spells them.
version: 1
record: sfeu
bytes: 8024
dimensions:
  wavelength_bin: 23
  max_num_XRS_obs_spectrum_interval: 30
  max_num_EUVS_A_obs_spectrum_interval: 30
  max_num_EUVS_B_obs_spectrum_interval: 30
  max_num_EUVS_C_obs_spectrum_interval: 10
  num_currents_EUVSA: 24
  num_currents_EUVSB: 24
  max_num_diodes_EUVSC_h_line: 10
  max_num_diodes_EUVSC_k_line: 10
  solar_array_current_channel_index: 4
fields:
  - {name: irradianceSpectrum, type: float, shape: [wavelength_bin]}
  - {name: time, type: double}
  - {name: lowWavelength, type: float, shape: [wavelength_bin]}
  - {name: highWavelength, type: float, shape: [wavelength_bin]}
  - {name: EUV_CaseNumber, type: ubyte}
  - {name: qualityFlags, type: uint64}
  - {name: quaternion_Q0, type: float}
  - {name: quaternion_Q1, type: float}
  - {name: quaternion_Q2, type: float}
  - {name: quaternion_Q3, type: float}
  - {name: ECEF_X, type: float}
  - {name: ECEF_Y, type: float}
  - {name: ECEF_Z, type: float}
  - {name: au_factor, type: float}
  - {name: SC_yaw_flip_flag, type: ubyte}
  - {name: nXRS, type: ubyte}
  - {name: nGoodXRSA, type: ubyte}
  - {name: nGoodXRSB, type: ubyte}
  - {name: nEUVSA, type: ubyte}
  - {name: nGood256, type: ubyte}
  - {name: nGood284, type: ubyte}
  - {name: nGood304, type: ubyte}
  - {name: nEUVSB, type: ubyte}
  - {name: nGood1175, type: ubyte}
  - {name: nGood1216, type: ubyte}
  - {name: nGood1335, type: ubyte}
  - {name: nGood1405, type: ubyte}
  - {name: nEUVSC, type: ubyte}
  - {name: nGoodMg, type: ubyte}
  - {name: xrsQualityFlags, type: uint, shape: [max_num_XRS_obs_spectrum_interval]}
  - {name: euvsaQualityFlags, type: uint, shape: [max_num_EUVS_A_obs_spectrum_interval]}
  - {name: euvsbQualityFlags, type: uint, shape: [max_num_EUVS_B_obs_spectrum_interval]}
  - {name: euvsaAvgTemp, type: float, alias: euvsAveTemp}
  - {name: euvsbAvgTemp, type: float, alias: euvsBAveTemp}
  - {name: euvsc1AvgTemp, type: float, alias: euvsC1AveTemp}
  - {name: euvsc2AvgTemp, type: float, alias: euvsC2AveTemp}
  - {name: avgIrradianceXRSA, type: float}
  - {name: avgIrradianceXRSB, type: float}
  - {name: avgIrradiance256, type: float}
  - {name: avgIrradiance284, type: float}
  - {name: avgIrradiance304, type: float}
  - {name: avgIrradiance1175, type: float}
  - {name: avgIrradiance1216, type: float}
  - {name: avgIrradiance1335, type: float}
  - {name: avgIrradiance1405, type: float}
  - {name: avgRatioMgExis, type: float}
  - {name: avgRatioMgNoaa, type: float}
  - {type: reserved, bytes: 32}
  - {name: ObservationTimesEUVSAB, type: double, shape: [max_num_EUVS_A_obs_spectrum_interval]}
  - {name: ObservationTimesEUVSC, type: double, shape: [max_num_EUVS_C_obs_spectrum_interval]}
  - {name: CurrentsEUVSA, type: float, shape: [max_num_EUVS_A_obs_spectrum_interval, num_currents_EUVSA]}
  - {name: CurrentsEUVSB, type: float, shape: [max_num_EUVS_B_obs_spectrum_interval, num_currents_EUVSB]}
  - {name: SignalsEUVSC_hLine, type: float, shape: [max_num_EUVS_C_obs_spectrum_interval, max_num_diodes_EUVSC_h_line]}
  - {name: SignalsEUVSC_kLine, type: float, shape: [max_num_EUVS_C_obs_spectrum_interval, max_num_diodes_EUVSC_k_line]}
  - {name: IntegratedSignalsEUVSC_BlueWing, type: float, shape: [max_num_EUVS_C_obs_spectrum_interval]}
  - {name: IntegratedSignalsEUVSC_RedWing, type: float, shape: [max_num_EUVS_C_obs_spectrum_interval]}
  - {name: IntegratedSignalsEUVSC_DarkMask, type: float, shape: [max_num_EUVS_C_obs_spectrum_interval]}
  - {name: Average_SPS_dispersion_angle, type: float}
  - {name: Average_SPS_cross_dispersion_angle, type: float}
  - {name: solar_array_current, type: ushort, shape: [solar_array_current_channel_index]}
  - {name: SC_eclipse_flag, type: ubyte}
  - {name: euvscIntegrationTime, type: float}
  - {name: euvscQualityFlags, type: uint, shape: [max_num_EUVS_C_obs_spectrum_interval], alias: euvsqQualityFlags}
  - {name: Total_SPS_angles, type: ubyte}
  - {name: Total_valid_SPS_angle_pairs, type: ubyte}
  - {name: euvscActiveChannel, type: ubyte, alias: euvsActiveChannel}
