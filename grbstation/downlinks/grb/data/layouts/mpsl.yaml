# SEISS MPS-LO report: table 7.5.2.5.1 of the GRB users' guide, with names as the metadata spells them.
version: 1
record: mpsl
bytes: 3937
dimensions:
  field_of_view: 14
  differential_flux_energy_band: 15
  solar_array_current_channel_index: 4
fields:
  - {name: DiffElectronFluxes, type: float, shape: [field_of_view, differential_flux_energy_band]}
  - {name: DiffElectronFluxDQFs, type: ubyte, shape: [field_of_view, differential_flux_energy_band]}
  - {name: DiffIonFluxes, type: float, shape: [field_of_view, differential_flux_energy_band]}
  - {name: DiffIonFluxDQFs, type: ubyte, shape: [field_of_view, differential_flux_energy_band]}
  - {name: DiffElectronUncertainties, type: float, shape: [field_of_view, differential_flux_energy_band]}
  - {name: DiffIonUncertainties, type: float, shape: [field_of_view, differential_flux_energy_band]}
  - {name: L1a_EngData_Flag, type: ubyte}
  - {name: L1a_IonData_Flag, type: ubyte}
  - {name: L1a_EleData_Flag, type: ubyte}
  - {name: L1b_Processing_Flag, type: ubyte}
  - {name: N_blocks, type: ubyte}
  - {name: Instrument_Mode, type: ubyte}
  - {name: Instrument_Serial_Number, type: ubyte}
  - {name: L1a_SciData_TimeStamp, type: double}
  - {name: quaternion_Q0, type: float}
  - {name: quaternion_Q1, type: float}
  - {name: quaternion_Q2, type: float}
  - {name: quaternion_Q3, type: float}
  - {name: ECEF_X, type: float}
  - {name: ECEF_Y, type: float}
  - {name: ECEF_Z, type: float}
  - {name: yaw_flip_flag, type: ubyte}
  - {name: eclipse_flag, type: ubyte}
  - {name: solar_array_current, type: ushort, shape: [solar_array_current_channel_index]}
