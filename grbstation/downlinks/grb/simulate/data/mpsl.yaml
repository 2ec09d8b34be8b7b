# Table 7.5.2.5.2 of the GRB users' guide.
include: [common, reports, position, attitude]
dimensions:
  field_of_view: 14
  differential_flux_energy_band: 15
  field_of_view_str_len: 7
  differential_flux_energy_band_str_len: 16
attributes:
  title: "SEISS MPS-LO L1b Magnetospheric Electrons and Protons: Low Energy"
  instrument_type: "GOES-R Series SEISS Magnetospheric Particle Sensor Low Energy Range (MPS-LO)"
  cdm_data_type: "Point"
  iso_series_metadata_id: "f7087583-e5a8-11e3-ac10-0800200c9a66"
variables:
  L1a_SciData_TimeStamp: [double report_number, {_FillValue: -1.0e+31, units: J2000}]
  ? field_of_view_label
  : [char field_of_view field_of_view_str_len, {values: "Zone-1 Zone-2 Zone-3 Zone-4 Zone-5 Zone-6R Zone-7R Zone-6L
    Zone-7L Zone-8 Zone-9 Zone-10 Zone-11 Zone-12"}]
  ? differential_flux_energy_band_label
  : [char differential_flux_energy_band differential_flux_energy_band_str_len, {values: "Band1_30.0keV Band2_18.2keV
    Band3_11.3keV Band4_6.588keV Band5_4.094keV Band6_2.49keV Band7_1.514keV Band8_0.926keV Band9_0.546keV
    Band10_0.346keV Band11_0.212keV Band12_0.13keV Band13_0.08keV Band14_0.049keV Band15_0.03keV"}]
  ? DiffElectronFluxes DiffIonFluxes DiffElectronUncertainties DiffIonUncertainties
  : [float report_number field_of_view differential_flux_energy_band, {_FillValue: -1.0e+31, units: cm-2 sr-1 s-1
    keV-1}]
  ? DiffElectronFluxDQFs DiffIonFluxDQFs
  : [ubyte report_number field_of_view differential_flux_energy_band, {_FillValue: 255, units: "1"}]
  ? L1a_EngData_Flag L1a_IonData_Flag L1a_EleData_Flag L1b_Processing_Flag Instrument_Mode Instrument_Serial_Number
    yaw_flip_flag eclipse_flag
  : [ubyte report_number, {_FillValue: 255, units: "1"}]
  N_blocks: [ubyte report_number, {_FillValue: 0, units: count}]
