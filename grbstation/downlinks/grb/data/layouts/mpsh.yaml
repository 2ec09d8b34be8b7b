# SEISS MPS-HI report: table 7.5.3.5.1 of the GRB users' guide, with names as the metadata spells them.
version: 1
record: mpsh
bytes: 1192
dimensions:
  direction: 5
  energy_electron: 10
  energy_proton: 11
  solar_array_current_channel_index: 4
fields:
  - {name: DiffElectronFluxes, type: float, shape: [direction, energy_electron]}
  - {name: IntgElectronFluxes, type: float, shape: [direction]}
  - {name: DiffProtonFluxes, type: float, shape: [direction, energy_proton]}
  - {name: DiffElectronUncertainties, type: float, shape: [direction, energy_electron]}
  - {name: IntgElectronUncertainties, type: float, shape: [direction]}
  - {name: DiffProtonUncertainties, type: float, shape: [direction, energy_proton]}
  - {name: DiffElectronFluxDQFs, type: ubyte, shape: [direction, energy_electron]}
  - {name: DiffProtonFluxDQFs, type: ubyte, shape: [direction, energy_proton]}
  - {name: IntgElectronFluxDQFs, type: ubyte, shape: [direction]}
  - {name: Dos1_HiLetDose, type: float}
  - {name: Dos1_HiLetDqf, type: ubyte}
  - {name: Dos2_HiLetDose, type: float}
  - {name: Dos2_HiLetDqf, type: ubyte}
  - {name: Dos1_LoLetDose, type: float}
  - {name: Dos1_LoLetDqf, type: ubyte}
  - {name: Dos2_LoLetDose, type: float}
  - {name: Dos2_LoLetDqf, type: ubyte}
  - {name: L1a_EngData_Flag, type: ubyte}
  - {name: L1a_ProtonData_Flag, type: ubyte}
  - {name: L1a_EleData_Flag, type: ubyte}
  - {name: L1a_DosData_Flag, type: ubyte}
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
