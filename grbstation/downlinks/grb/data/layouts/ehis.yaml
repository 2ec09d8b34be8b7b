# SEISS energetic heavy ions report: table 7.5.1.5.1 of the GRB users' guide, with names as the metadata spells them.
version: 1
record: ehis
bytes: 4433
dimensions:
  energy: 5
  energy_bounds: 2
  error_bounds: 2
  element: 26
  minute_interval: 5
  number_of_time_bounds: 2
  solar_array_current_channel_index: 4
fields:
  - {name: H5MinuteDifferentialFluxes, type: float, shape: [energy]}
  - {name: H5MinuteDifferentialFluxStatErrors, type: float, shape: [energy]}
  - {name: H5MinuteDifferentialFluxInstErrors, type: float, shape: [energy]}
  - {name: H5MinuteDifferentialEnergyBounds, type: float, shape: [energy, energy_bounds]}
  - {name: He5MinuteDifferentialFluxes, type: float, shape: [energy]}
  - {name: He5MinuteDifferentialFluxStatErrors, type: float, shape: [energy]}
  - {name: He5MinuteDifferentialFluxInstErrors, type: float, shape: [energy]}
  - {name: He5MinuteDifferentialEnergyBounds, type: float, shape: [energy, energy_bounds]}
  - {name: CNO5MinuteDifferentialFluxes, type: float, shape: [energy]}
  - {name: CNO5MinuteDifferentialFluxStatErrorsBounds, type: float, shape: [energy, error_bounds]}
  - {name: CNO5MinuteDifferentialEnergyBounds, type: float, shape: [energy, energy_bounds]}
  - {name: CNO5MinuteDifferentialFluxInstErrors, type: float, shape: [energy]}
  - {name: NeS5MinuteDifferentialFluxes, type: float, shape: [energy]}
  - {name: NeS5MinuteDifferentialFluxStatErrorsBounds, type: float, shape: [energy, error_bounds]}
  - {name: NeS5MinuteDifferentialEnergyBounds, type: float, shape: [energy, energy_bounds]}
  - {name: NeS5MinuteDifferentialFluxInstErrors, type: float, shape: [energy]}
  - {name: ClNi5MinuteDifferentialFluxes, type: float, shape: [energy], alias: CINi5MinuteDifferentialFluxes}
  - {name: ClNi5MinuteDifferentialFluxStatErrorsBounds, type: float, shape: [energy, error_bounds], alias: CINi5MinuteDifferentialFluxStatErrorsBounds}
  - {name: ClNi5MinuteDifferentialEnergyBounds, type: float, shape: [energy, energy_bounds], alias: CINi5MinuteDifferentialEnergyBounds}
  - {name: ClNi5MinuteDifferentialFluxInstErrors, type: float, shape: [energy], alias: CINi5MinuteDifferentialFluxInstErrors}
  - {name: BeCu5MinuteDifferentialFluxes, type: float, shape: [energy, element]}
  - {name: BeCu5MinuteDifferentialFluxStatErrorsBounds, type: float, shape: [energy, element, error_bounds]}
  - {name: BeCu5MinuteDifferentialEnergyBounds, type: float, shape: [energy, element, energy_bounds]}
  - {name: BeCu5MinuteDifferentialFluxInstErrors, type: float, shape: [energy, element]}
  - {name: H5MinuteDifferentialFluxDQFs, type: ubyte, shape: [energy]}
  - {name: He5MinuteDifferentialFluxDQFs, type: ubyte, shape: [energy]}
  - {name: CNO5MinuteDifferentialFluxDQFs, type: ubyte, shape: [energy]}
  - {name: NeS5MinuteDifferentialFluxDQFs, type: ubyte, shape: [energy]}
  - {name: ClNi5MinuteDifferentialFluxDQFs, type: ubyte, shape: [energy], alias: CINi5MinuteDifferentialFluxDQFs}
  - {name: BeCu5MinuteDifferentialFluxDQFs, type: ubyte, shape: [energy, element]}
  - {name: Overall_Validity_Flag, type: ubyte, shape: [minute_interval]}
  - {name: Process_Together_Flag, type: ubyte}
  - {name: L1a_EngData_Flag, type: ubyte, shape: [minute_interval]}
  - {name: L1a_PECData_Flag, type: ubyte, shape: [minute_interval]}
  - {name: L1a_HCRData_Flag, type: ubyte, shape: [minute_interval]}
  - {name: L1a_ELFData_Flag, type: ubyte, shape: [minute_interval], alias: L1a_ELFDData_Flag}
  - {name: HFR_Flag, type: ubyte, shape: [minute_interval]}
  - {name: IFC_Flag, type: ubyte, shape: [minute_interval]}
  - {name: SCC_Flag, type: ubyte, shape: [minute_interval]}
  - {name: N_blocks, type: ubyte}
  - {name: Instrument_Mode, type: ubyte, shape: [minute_interval]}
  - {name: Instrument_Serial_Number, type: ubyte}
  - {name: HCR_StartStop_Time, type: double, shape: [number_of_time_bounds]}
  - {name: PEC_StartStopTime, type: double, shape: [number_of_time_bounds]}
  - {name: ELF_StartStopTime, type: double, shape: [number_of_time_bounds]}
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
