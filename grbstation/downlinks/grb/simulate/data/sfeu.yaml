# Table 7.4.1.5.2 of the GRB users' guide.
include: [common, reports, position, attitude]
dimensions:
  max_num_XRS_obs_spectrum_interval: 30
  max_num_EUVS_A_obs_spectrum_interval: 30
  max_num_EUVS_B_obs_spectrum_interval: 30
  max_num_EUVS_C_obs_spectrum_interval: 10
  wavelength_bin: 23
  wavelength_bin_str_len: 20
  num_currents_EUVSA: 24
  num_currents_EUVSB: 24
  max_num_diodes_EUVSC_h_line: 10
  max_num_diodes_EUVSC_k_line: 10
  line_number: 7
attributes:
  title: "EXIS XRS L1b Solar Flux: EUV"
  instrument_type: "GOES-R Series EXIS Extreme Ultraviolet Sensor"
  cdm_data_type: "Profile"
  iso_series_metadata_id: "f7087580-e5a8-11e3-ac10-0800200c9a66"
variables:
  time: [double report_number, {_FillValue: -999.0, units: J2000}]
  ? wavelength_bin_label
  : [char wavelength_bin wavelength_bin_str_len, {values: "WaveBin-5_to_10nm WaveBin-10_to_15nm WaveBin-15_to_20nm
    WaveBin-20_to_25nm WaveBin-25_to_30nm WaveBin-30_to_35nm WaveBin-35_to_40nm WaveBin-40_to_45nm WaveBin-45_to_50nm
    WaveBin-50_to_55nm WaveBin-55_to_60nm WaveBin-60_to_65nm WaveBin-65_to_70nm WaveBin-70_to_75nm WaveBin-75_to_80nm
    WaveBin-80_to_85nm WaveBin-85_to_90nm WaveBin-90_to_95nm WaveBin-95_to_100nm WaveBin-100_to_105nm
    WaveBin-105_to_110nm WaveBin-110_to_115nm WaveBin-117_to_127nm"}]
  irradianceSpectrum: [float report_number wavelength_bin, {_FillValue: -999.0, units: W m-2 nm-1}]
  lowWavelength highWavelength: [float report_number wavelength_bin, {_FillValue: -999.0, units: nm}]
  ? EUV_CaseNumber SC_yaw_flip_flag SC_eclipse_flag euvscActiveChannel
  : [ubyte report_number, {_FillValue: 255, units: "1"}]
  qualityFlags: [ulong report_number, {_FillValue: 18446744073709551615, units: "1"}]
  au_factor: [float report_number, {_FillValue: 0.0, units: "1"}]
  ? nXRS nGoodXRSA nGoodXRSB nEUVSA nGood256 nGood284 nGood304 nEUVSB nGood1175 nGood1216 nGood1335 nGood1405 nEUVSC
    nGoodMg Total_SPS_angles Total_valid_SPS_angle_pairs
  : [ubyte report_number, {_FillValue: 255, units: count}]
  xrsQualityFlags: [uint report_number max_num_XRS_obs_spectrum_interval, {_FillValue: 4294967295, units: "1"}]
  euvsaQualityFlags: [uint report_number max_num_EUVS_A_obs_spectrum_interval, {_FillValue: 4294967295, units: "1"}]
  euvsbQualityFlags: [uint report_number max_num_EUVS_B_obs_spectrum_interval, {_FillValue: 4294967295, units: "1"}]
  euvscQualityFlags: [uint report_number max_num_EUVS_C_obs_spectrum_interval, {_FillValue: 4294967295, units: "1"}]
  euvsaAvgTemp euvsbAvgTemp euvsc1AvgTemp euvsc2AvgTemp: [float report_number, {_FillValue: -999.0, units: degrees_C}]
  ? avgIrradianceXRSA avgIrradianceXRSB avgIrradiance256 avgIrradiance284 avgIrradiance304 avgIrradiance1175
    avgIrradiance1216 avgIrradiance1335 avgIrradiance1405
  : [float report_number, {_FillValue: -999.0, units: W m-2}]
  avgRatioMgExis avgRatioMgNoaa: [float report_number, {_FillValue: -999.0, units: "1"}]
  ? ObservationTimesEUVSAB
  : [double report_number max_num_EUVS_A_obs_spectrum_interval, {_FillValue: -999.0, units: J2000}]
  ObservationTimesEUVSC: [double report_number max_num_EUVS_C_obs_spectrum_interval, {_FillValue: -999.0, units: J2000}]
  ? CurrentsEUVSA
  : [float report_number max_num_EUVS_A_obs_spectrum_interval num_currents_EUVSA, {_FillValue: -999.0, units: ampere}]
  ? CurrentsEUVSB
  : [float report_number max_num_EUVS_B_obs_spectrum_interval num_currents_EUVSB, {_FillValue: -999.0, units: ampere}]
  ? SignalsEUVSC_hLine
  : [float report_number max_num_EUVS_C_obs_spectrum_interval max_num_diodes_EUVSC_h_line, {_FillValue: -999.0, units:
    count}]
  ? SignalsEUVSC_kLine
  : [float report_number max_num_EUVS_C_obs_spectrum_interval max_num_diodes_EUVSC_k_line, {_FillValue: -999.0, units:
    count}]
  ? IntegratedSignalsEUVSC_BlueWing IntegratedSignalsEUVSC_RedWing IntegratedSignalsEUVSC_DarkMask
  : [float report_number max_num_EUVS_C_obs_spectrum_interval, {_FillValue: -999.0, units: count}]
  ? Average_SPS_dispersion_angle Average_SPS_cross_dispersion_angle
  : [float report_number, {_FillValue: -999.0, units: degree}]
  euvscIntegrationTime: [float report_number, {_FillValue: -999.0, units: seconds}]
  lowWavelengthLines highWavelengthLines: [float report_number line_number, {_FillValue: -999.0, units: nm}]
