# What every product's NcML holds. These files are the metadata tables of the GRB users' guide and NOAA's own files,
# without their descriptive text. A variable is `NAME...: [TYPE DIMENSION..., {ATTRIBUTE: VALUE, ...}]`.
# - Fill values, valid ranges and flag values have the variable's type, and other numbers are floats unless written
#   as [TYPE, VALUE].
# - `values` are the variable's own, and the unit J2000 stands for seconds since that epoch.
attributes:
  naming_authority: gov.nesdis.noaa
  Conventions: CF-1.7
  Metadata_Conventions: Unidata Dataset Discovery v1.0
  project: GOES
  institution: none
  summary: Synthetic data from the grbstation simulator, laid out like NOAA's product. It is not an observation.
  processing_level: National Aeronautics and Space Administration (NASA) L1b
  instrument_ID: FM1
  production_site: WCDAS
  production_environment: OE
  production_data_source: Simulated
variables:
  algorithm_dynamic_input_data_container: [int, {}]
