# Table 7.5.1.5.2 of the GRB users' guide.
include: [common, reports, position, attitude]
dimensions:
  report_number: 1
  element: 26
  energy: 5
  energy_bounds: 2
  minute_interval: 5
  error_bounds: 2
  energy_label_str_len: 12
  energy_bounds_str_len: 9
  element_str_len: 2
  error_bounds_str_len: 10
  minute_interval_str_len: 8
attributes:
  title: "SEISS EHIS L1b Energetic Heavy Ions"
  instrument_type: "GOES-R Series SEISS Energetic Heavy Ion Sensor"
  cdm_data_type: "Point"
  iso_series_metadata_id: "f7087582-e5a8-11e3-ac10-0800200c9a66"
variables:
  ? HCR_StartStop_Time PEC_StartStopTime ELF_StartStopTime
  : [double report_number number_of_time_bounds, {_FillValue: -1.0e+31, units: J2000}]
  ? energy_label
  : [char energy energy_label_str_len, {values: "EnergyBand-1 EnergyBand-2 EnergyBand-3 EnergyBand-4 EnergyBand-5"}]
  energy_bounds_label: [char energy_bounds energy_bounds_str_len, {values: "MinEnergy MaxEnergy"}]
  ? element_label
  : [char element element_str_len, {values: "Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu"}]
  error_bounds_label: [char error_bounds error_bounds_str_len, {values: "LowerError UpperError"}]
  ? minute_interval_label
  : [char minute_interval minute_interval_str_len, {values: "Minute-1 Minute-2 Minute-3 Minute-4 Minute-5"}]
  ? H5MinuteDifferentialFluxes H5MinuteDifferentialFluxStatErrors H5MinuteDifferentialFluxInstErrors
    He5MinuteDifferentialFluxes He5MinuteDifferentialFluxStatErrors He5MinuteDifferentialFluxInstErrors
    CNO5MinuteDifferentialFluxes CNO5MinuteDifferentialFluxInstErrors NeS5MinuteDifferentialFluxes
    NeS5MinuteDifferentialFluxInstErrors ClNi5MinuteDifferentialFluxes ClNi5MinuteDifferentialFluxInstErrors
  : [float report_number energy, {_FillValue: -1.0e+31, units: cm-2 sr-1 s-1 (MeV nuc-1)-1}]
  ? H5MinuteDifferentialEnergyBounds He5MinuteDifferentialEnergyBounds CNO5MinuteDifferentialEnergyBounds
    NeS5MinuteDifferentialEnergyBounds ClNi5MinuteDifferentialEnergyBounds
  : [float report_number energy energy_bounds, {_FillValue: -1.0e+31, units: MeV}]
  ? CNO5MinuteDifferentialFluxStatErrorsBounds NeS5MinuteDifferentialFluxStatErrorsBounds
    ClNi5MinuteDifferentialFluxStatErrorsBounds
  : [float report_number energy error_bounds, {_FillValue: -1.0e+31, units: cm-2 sr-1 s-1 (MeV nuc-1)-1}]
  ? BeCu5MinuteDifferentialFluxes BeCu5MinuteDifferentialFluxInstErrors
  : [float report_number energy element, {_FillValue: -1.0e+31, units: cm-2 sr-1 s-1 (MeV nuc-1)-1}]
  ? BeCu5MinuteDifferentialFluxStatErrorsBounds
  : [float report_number energy element error_bounds, {_FillValue: -1.0e+31, units: cm-2 sr-1 s-1 (MeV nuc-1)-1}]
  ? BeCu5MinuteDifferentialEnergyBounds
  : [float report_number energy element energy_bounds, {_FillValue: -1.0e+31, units: MeV}]
  ? H5MinuteDifferentialFluxDQFs He5MinuteDifferentialFluxDQFs CNO5MinuteDifferentialFluxDQFs
    NeS5MinuteDifferentialFluxDQFs ClNi5MinuteDifferentialFluxDQFs
  : [ubyte report_number energy, {_FillValue: 255, units: "1"}]
  BeCu5MinuteDifferentialFluxDQFs: [ubyte report_number energy element, {_FillValue: 255, units: "1"}]
  ? Overall_Validity_Flag L1a_EngData_Flag L1a_PECData_Flag L1a_HCRData_Flag L1a_ELFData_Flag HFR_Flag IFC_Flag
    SCC_Flag Instrument_Mode
  : [ubyte report_number minute_interval, {_FillValue: 255, units: "1"}]
  ? Process_Together_Flag Instrument_Serial_Number yaw_flip_flag eclipse_flag
  : [ubyte report_number, {_FillValue: 255, units: "1"}]
  N_blocks: [ubyte report_number, {_FillValue: 0, units: count}]
