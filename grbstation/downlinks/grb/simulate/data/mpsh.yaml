# Table 7.5.3.5.2 of the GRB users' guide.
include: [common, reports, position, attitude]
dimensions:
  direction: 5
  energy_electron: 10
  energy_proton: 11
  telescope_label_str_len: 11
  electron_energy_label_str_len: 24
  proton_energy_label_str_len: 22
attributes:
  title: "SEISS MPS-HI L1b Magnetospheric Electrons and Protons: Medium and High Energy"
  instrument_type: "GOES-R Series SEISS Magnetospheric Particle Sensor High Energy Range (MPS-HI)"
  cdm_data_type: "Point"
  iso_series_metadata_id: "f7087584-e5a8-11e3-ac10-0800200c9a66"
variables:
  L1a_SciData_TimeStamp: [double report_number, {_FillValue: -1.0e+31, units: J2000}]
  ? direction_label
  : [char direction telescope_label_str_len, {values: "Telescope-1 Telescope-2 Telescope-3 Telescope-4 Telescope-5"}]
  ? energy_electron_label
  : [char energy_electron electron_energy_label_str_len, {values: "ElectronEnergyBand-1 ElectronEnergyBand-2
    ElectronEnergyBand-3 ElectronEnergyBand-4 ElectronEnergyBand-5 ElectronEnergyBand-6 ElectronEnergyBand-7
    ElectronEnergyBand-8 ElectronEnergyBand-9 ElectronEnergyBand-10"}]
  ? energy_proton_label
  : [char energy_proton proton_energy_label_str_len, {values: "ProtonEnergyBand-1 ProtonEnergyBand-2
    ProtonEnergyBand-3 ProtonEnergyBand-4 ProtonEnergyBand-5 ProtonEnergyBand-6 ProtonEnergyBand-7 ProtonEnergyBand-8
    ProtonEnergyBand-9 ProtonEnergyBand-10 ProtonEnergyBand-11"}]
  ? DiffElectronFluxes DiffElectronUncertainties
  : [float report_number direction energy_electron, {_FillValue: -1.0e+31, units: cm-2 sr-1 s-1 keV-1}]
  ? IntgElectronFluxes IntgElectronUncertainties
  : [float report_number direction, {_FillValue: -1.0e+31, units: cm-2 sr-1 s-1}]
  ? DiffProtonFluxes DiffProtonUncertainties
  : [float report_number direction energy_proton, {_FillValue: -1.0e+31, units: cm-2 sr-1 s-1 keV-1}]
  DiffElectronFluxDQFs: [ubyte report_number direction energy_electron, {_FillValue: 255, units: "1"}]
  DiffProtonFluxDQFs: [ubyte report_number direction energy_proton, {_FillValue: 255, units: "1"}]
  IntgElectronFluxDQFs: [ubyte report_number direction, {_FillValue: 255, units: "1"}]
  Dos1_HiLetDose Dos2_HiLetDose Dos1_LoLetDose Dos2_LoLetDose: [float report_number, {_FillValue: -1.0e+31, units: cGy}]
  ? Dos1_HiLetDqf Dos2_HiLetDqf Dos1_LoLetDqf Dos2_LoLetDqf L1a_EngData_Flag L1a_ProtonData_Flag L1a_EleData_Flag
    L1a_DosData_Flag L1b_Processing_Flag Instrument_Mode Instrument_Serial_Number yaw_flip_flag eclipse_flag
  : [ubyte report_number, {_FillValue: 255, units: "1"}]
  N_blocks: [ubyte report_number, {_FillValue: 0, units: count}]
